import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';

const path = (relative: string) => fileURLToPath(new URL(relative, import.meta.url));

test('each misuse in types/misuse.ts is a compile error, and the right uses and examples/ are not', () => {
  const { stdout, status } = spawnSync(path('../../node_modules/.bin/tsc'), ['-p', path('types')], {
    encoding: 'utf8',
  });
  expect(stdout).toBe('');
  expect(status).toBe(0);
});
