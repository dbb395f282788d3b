// Every ```ts block of the manual is a whole file. All are type-checked, and those that import node:assert are run.
// A block whose first line is `// NAME.ts` has that name, so that another block of its page can import it.
import { spawnSync } from 'node:child_process';
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { ROOT } from '../support/root.ts';
import { blocksOf, PAGES } from './pages.ts';

// Inside the repository, so that the examples find its packages.
const folder = join(ROOT, '.cache', `examples-${process.pid}`);

const examples = PAGES.flatMap((page) =>
  blocksOf(page)
    .filter(({ language }) => language === 'ts')
    .map(({ code, line, file = `line-${line}.ts` }) => ({ page, line, code, file: join(folder, page, file) })),
);

beforeAll(() => {
  for (const { file, line, code } of examples) {
    mkdirSync(dirname(file), { recursive: true });
    // Blank lines first, so that an error names the page's own line.
    writeFileSync(file, '\n'.repeat(line - 1) + code);
  }
});
afterAll(() => rmSync(folder, { recursive: true, force: true }));

test('every example of the manual and of examples/ type-checks', () => {
  const compilerOptions = { noEmit: true, rootDir: ROOT, declaration: false };
  const config = {
    extends: join(ROOT, 'tsconfig.json'),
    compilerOptions,
    include: [join(ROOT, 'examples')],
    files: examples.map((each) => each.file),
  };
  writeFileSync(join(folder, 'tsconfig.json'), JSON.stringify(config));
  const { stdout, status } = spawnSync(join(ROOT, 'node_modules/.bin/tsc'), ['-p', '.'], {
    cwd: folder,
    encoding: 'utf8',
  });
  expect(stdout).toBe('');
  expect(status).toBe(0);
});

test('no two examples of a page share a name', () => {
  const files = examples.map((each) => each.file);
  expect(files).toEqual([...new Set(files)]);
});

const asserting = examples.filter(
  ({ code }) => /from 'node:assert/.test(code) && !/from '(node:test|vitest)'/.test(code),
);

for (const { page, line, file } of asserting) {
  test(`what ${page} asserts from line ${line} holds`, async () => {
    await import(file);
  });
}
