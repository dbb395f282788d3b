import { expect, it, onTestFinished } from 'vitest';
import type { Backend } from '../../src/state/backend.ts';
import { openLevel } from '../../src/state/backends/level-backend.ts';
import { ScratchBackend } from '../../src/state/backends/scratch-backend.ts';
import { openSegments } from '../../src/state/backends/segment-backend.ts';
import { ChangeList } from '../../src/state/change-list.ts';
import { scratch } from '../support/scratch.ts';

const BACKENDS: Record<string, () => Promise<Backend>> = {
  'throw-away state': async () => new ScratchBackend(),
  LevelDB: () => openLevel(scratch(), { sync: false }),
  segments: () => openSegments(scratch()),
};

it.each(Object.keys(BACKENDS))('%s keeps a value when the next commit uses its list again', async (name) => {
  const [backend, changes] = [await BACKENDS[name](), new ChangeList()];
  onTestFinished(() => backend.close());
  for (const key of ['first', 'other']) {
    changes.clear();
    changes.push([key, Buffer.from(key)]);
    await backend.write(changes);
  }
  expect(Buffer.from(backend.get('first') ?? []).toString()).toBe('first');
});
