import { appendFileSync, readdirSync, readFileSync, rmSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { below, seeded } from '../../src/base/random.ts';
import type { Backend, Change } from '../../src/state/backend.ts';
import { openLevel } from '../../src/state/backends/level-backend.ts';
import { PositionIndex } from '../../src/state/backends/position-index.ts';
import { openSegments } from '../../src/state/backends/segment-backend.ts';
import { ValueLog } from '../../src/state/backends/value-log.ts';
import { isDamage } from '../../src/state/damage.ts';
import { scratch } from '../support/scratch.ts';

const changesOf = (values: Record<string, string | undefined>): Change[] =>
  Object.entries(values).map(([key, text]) => [key, text === undefined ? undefined : Buffer.from(text)]);
const segmentsIn = (folder: string) =>
  readdirSync(folder).flatMap((name) => (name.endsWith('.values') ? join(folder, name) : []));

async function contentsOf(backend: Backend): Promise<Map<string, string>> {
  const contents = new Map<string, string>();
  for await (const [key, bytes] of backend.range('\0', '\uffff')) contents.set(key, String(bytes));
  return contents;
}

describe('values in segments', () => {
  it('give LevelDB no empty value, for which it would never free its copy', async () => {
    const folder = scratch();
    const backend = await openSegments(folder);
    await backend.write(changesOf({ full: 'a value', empty: '' }));
    await backend.close();
    const keys = await openLevel(folder, { sync: false });
    expect([keys.get('full')?.length, keys.get('empty')?.length]).toEqual([1, 1]);
    await keys.close();
  });

  it('equal a Map through changes, cleaning and restarts, on a bounded disk', async () => {
    const [folder, random, model] = [scratch(), seeded(1), new Map<string, string>()];
    let backend = await openSegments(folder);
    for (let commit = 0; commit < 150; commit++) {
      const changes = Array.from({ length: 100 }, (_, index): Change => {
        // The keys of the first commits are never changed again, so cleaning must move them.
        const key = commit < 3 ? `cold-${commit}-${index}` : `${'é'.repeat(index % 3)}${below(random, 200)}`;
        const size = index === 0 && commit % 10 === 0 ? 300_000 : below(random, [3, 600, 12_000][index % 3]);
        if (index % 7 === 6) model.delete(key);
        else model.set(key, `${commit}.${index}`.repeat(size).slice(0, size));
        return [key, model.has(key) ? Buffer.from(model.get(key) as string) : undefined];
      });
      await backend.write(changes);
      for (const [key] of changes) expect(backend.get(key)?.toString() === model.get(key)).toBe(true);
      if (commit % 30 !== 29) continue;
      await backend.close();
      backend = await openSegments(folder);
      expect(await contentsOf(backend)).toEqual(model);
    }
    expect(segmentsIn(folder).filter((file) => file.endsWith('00000000.values'))).toEqual([]);
    expect(await backend.size()).toBeLessThan(14e6);
    await backend.close();
  });

  it('tell apart keys that share a hash', () => {
    // Among this many keys, about ten pairs share their 32 bits.
    const keys = Array.from({ length: 300_000 }, (_, key) => `${Math.imul(key, 0x2c1b3c6d)}/${key}`);
    const log = new ValueLog(scratch(), { seed: 1, start: 0, end: 0, live: 0 });
    let added = 0;
    const first = log.write(
      keys.map((key) => [key, Buffer.from(key)]),
      () => added++,
    );
    // In the other order, so that the later key of a pair is sought while the earlier one is there.
    const deleted = log.write(
      keys.toReversed().map((key) => [key, undefined, key.length]),
      (key) => void (log.get(key) && expect.fail(`${key} is still there`)),
    );
    log.close();
    expect([added, first.live > 0, deleted.live]).toEqual([keys.length, true, 0]);
  });

  it('give a range as of its start, whatever is written meanwhile', async () => {
    const backend = await openSegments(scratch());
    await backend.write(changesOf({ a: '1', b: '2', c: '3' }));
    const seen: string[] = [];
    for await (const [key, bytes] of backend.range('a', 'z')) {
      seen.push(key + bytes);
      await backend.write(changesOf({ b: key, bb: 'new', c: undefined }));
    }
    expect(seen).toEqual(['a1', 'b2', 'c3']);
    await backend.close();
  });

  it('take up a LevelDB that holds the values itself', async () => {
    const folder = scratch();
    const level = await openLevel(folder, { sync: false });
    await level.write(changesOf({ a: '1', b: '2'.repeat(2 ** 20), c: '3' }));
    await level.close();
    const adopted = await openSegments(folder);
    await adopted.write(changesOf({ a: 'changed', b: undefined }));
    await adopted.close();
    const backend = await openSegments(folder);
    expect(Object.fromEntries(await contentsOf(backend))).toEqual({ a: 'changed', c: '3' });
    await backend.close();
  });

  async function written() {
    const folder = scratch();
    const backend = await openSegments(folder);
    await backend.write(changesOf({ a: 'first', b: 'second' }));
    return { folder, backend, file: segmentsIn(folder)[0] };
  }

  it('forget what a crash left past the last commit', async () => {
    const { folder, backend, file } = await written();
    await backend.close();
    appendFileSync(file, 'half an entry');
    const again = await openSegments(folder);
    await again.write(changesOf({ c: 'third' }));
    expect(Object.fromEntries(await contentsOf(again))).toEqual({ a: 'first', b: 'second', c: 'third' });
    await again.close();
  });

  it.each<[string, (file: string) => void]>([
    ['changed', (file) => writeFileSync(file, readFileSync(file, 'latin1').replace('second', 'sekond'), 'latin1')],
    ['blank', (file) => writeFileSync(file, readFileSync(file).fill(0))],
    ['cut short', (file) => truncateSync(file, 50)],
  ])('are found damaged, at a read and at a start, if a segment is %s', async (_, harm) => {
    const { folder, backend, file } = await written();
    harm(file);
    expect(() => backend.get('b')).toThrow(/is damaged/);
    await backend.close();
    expect(isDamage(await openSegments(folder).catch((error) => error))).toBe(true);
    rmSync(file);
    expect(isDamage(await openSegments(folder).catch((error) => error))).toBe(true);
  });
});

it('an index finds every position among crowded hashes, through removals', () => {
  const [index, random, model] = [new PositionIndex(), seeded(1), new Map<number, number>()];
  for (let position = 0; position < 3000; position++) {
    // These all have their homes at the table's two ends.
    model.set(position, (below(random, 40) - 20) * 2 ** 22 + 1);
    index.add(model.get(position) as number, position);
    const old = below(random, position + 1);
    const hash = model.get(old);
    if (hash === undefined) continue;
    index.remove(index.slotOf(hash, old));
    model.delete(old);
    expect(index.slotOf(hash, old)).toBe(-1);
  }
  for (const [position, hash] of model) expect(index.positionAt(index.slotOf(hash, position))).toBe(position);
});

it('an index keeps every position as it grows, with a run of slots that wraps round its end', () => {
  const [index, random] = [new PositionIndex(), seeded(2)];
  const hashes = Array.from({ length: 60_000 }, (_, at) => (at % 50 === 0 ? -1 - at : below(random, 2 ** 32) | 1));
  for (const [position, hash] of hashes.entries()) index.add(hash, position);
  for (let position = 0; position < hashes.length; position += 3)
    index.remove(index.slotOf(hashes[position], position));
  expect(hashes.filter((hash, position) => index.slotOf(hash, position) < 0 !== (position % 3 === 0))).toEqual([]);
  expect(index.bytes).toBeLessThan(18 * hashes.length);
});
