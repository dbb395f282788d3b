// Every ```ts block of the manual is a whole file. All are type-checked, and those that import node:assert are run.
// A block whose first line is `// NAME.ts` has that name, so that another block of its page can import it.
import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { afterAll, beforeAll, expect, test } from 'vitest';

const root = fileURLToPath(new URL('../..', import.meta.url));
// Inside the repository, so that the examples find its packages.
const folder = join(root, '.cache', `examples-${process.pid}`);

const docs = readdirSync(join(root, 'docs'), { recursive: true, encoding: 'utf8' }).map((path) => join('docs', path));
const pages = ['README.md', ...docs].filter((path) => path.endsWith('.md') && existsSync(join(root, path)));

const examples = pages.flatMap((page) => {
  const text = readFileSync(join(root, page), 'utf8');
  return [...text.matchAll(/^```ts\n(.*?)^```$/gms)].map(({ 1: code, index }) => {
    const line = text.slice(0, index).split('\n').length + 1;
    const name = /^\/\/ ([\w./-]+\.ts)\n/.exec(code)?.[1] ?? `line-${line}.ts`;
    return { page, line, code, file: join(folder, page, name) };
  });
});

beforeAll(() => {
  for (const { file, line, code } of examples) {
    mkdirSync(dirname(file), { recursive: true });
    // Blank lines first, so that an error names the page's own line.
    writeFileSync(file, '\n'.repeat(line - 1) + code);
  }
});
afterAll(() => rmSync(folder, { recursive: true, force: true }));

test('every example type-checks', () => {
  const compilerOptions = { noEmit: true, rootDir: root, declaration: false };
  const config = {
    extends: join(root, 'tsconfig.json'),
    compilerOptions,
    include: [],
    files: examples.map((each) => each.file),
  };
  writeFileSync(join(folder, 'tsconfig.json'), JSON.stringify(config));
  const { stdout, status } = spawnSync(join(root, 'node_modules/.bin/tsc'), ['-p', '.'], {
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
