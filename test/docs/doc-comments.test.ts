// Each public function and method has an `@example`, and every `@example` in src/ type-checks.
// One that starts with a brace is an object of settings. The others are statements, which may use prelude.ts.
import { spawnSync } from 'node:child_process';
import { mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { ROOT } from '../support/root.ts';
import { textOf } from './pages.ts';

const SOURCES = readdirSync(join(ROOT, 'src'), { recursive: true, encoding: 'utf8' })
  .filter((path) => path.endsWith('.ts'))
  .map((path) => ({ path: join('src', path), text: textOf(join('src', path)) }));

const ENTRY_POINTS = ['src/index.ts', 'src/testing/index.ts', 'src/algorithms/index.ts'];

/** The names that a file exports, itself or through others. */
function exportsOf(path: string): string[] {
  const text = textOf(path);
  const own = text.matchAll(/^export (?:declare |async )?(?:const|function\*?|class|interface|type) (\w+)/gm);
  const listed = [...text.matchAll(/^export (?:type )?\{([^}]*)\}/gm)].flatMap(
    ([, list]) => list.match(/\w+(?=\s*(,|$))/g) ?? [],
  );
  const all = [...text.matchAll(/^export \* from '(.*)'/gm)].flatMap(([, from]) =>
    exportsOf(join(dirname(path), from)),
  );
  return [...Array.from(own, ([, name]) => name), ...listed, ...all];
}

/** A file's examples as a module, each on the line that it has in the file, so that an error names that line. */
function moduleOf({ path, text }: (typeof SOURCES)[number]): string {
  const taken = new Set<string>();
  const imports = [path, 'test/docs/prelude.ts', ...ENTRY_POINTS].map((from) => {
    const names = exportsOf(from).filter((name) => !taken.has(name) && taken.add(name));
    return `import { ${names.join(', ')} } from ${JSON.stringify(join(ROOT, from).replace(/ts$/, 'js'))};`;
  });
  const lines = [imports.join(' ')];
  for (const { 1: body, index } of text.matchAll(/@example(.*?)(?=@example|\*\/)/gs)) {
    const code = body.replace(/^ *\* ?/gm, '').trimEnd();
    while (lines.length < text.slice(0, index).split('\n').length - 1) lines.push('');
    const [open, close] = /^\s*\{/.test(code) ? ['(', ') satisfies Config & ReplayOptions;'] : ['async () => {', '};'];
    lines.push(...`${open}${code.replace(/\/\/ .*$/, '')}${close}`.split('\n'));
  }
  return lines.join('\n');
}

test('every @example in src/ type-checks', () => {
  // Inside the repository, so that the examples find its packages.
  const folder = join(ROOT, '.cache', `doc-comments-${process.pid}`);
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  for (const source of SOURCES.filter(({ text }) => text.includes('@example'))) {
    mkdirSync(dirname(join(folder, source.path)), { recursive: true });
    writeFileSync(join(folder, source.path), moduleOf(source));
  }
  const compilerOptions = { noEmit: true, rootDir: '/', declaration: false, verbatimModuleSyntax: false };
  const config = { extends: join(ROOT, 'tsconfig.json'), compilerOptions, include: ['src'] };
  writeFileSync(join(folder, 'tsconfig.json'), JSON.stringify(config));
  const tsc = spawnSync(join(ROOT, 'node_modules/.bin/tsc'), ['-p', '.'], { cwd: folder, encoding: 'utf8' });
  expect(tsc.stdout).toBe('');
  expect(tsc.status).toBe(0);
});

/** Whether the comment right before a declaration has an example. */
const shown = (text: string, declaration: string): boolean =>
  new RegExp(`@example((?!\\*/)[^])*\\*/\\s*(//.*\\s*)?${declaration}`).test(text);

test.each(['thalweg', 'testing'])('every function and method in surface/%s.api.md has an @example', (entry) => {
  const report = textOf(`surface/${entry}.api.md`);
  const functions = Array.from(report.matchAll(/^export (?:function|const) (\w+)/gm), ([, name]) => name);
  const lacking = functions.filter(
    (name) => !SOURCES.some(({ text }) => shown(text, `export (async )?(function|const) ${name}\\b`)),
  );
  for (const [, name, members] of report.matchAll(/^(?:export )?interface (\w+)(.*?)^\}/gms)) {
    // An interface that users implement has one example for all its methods.
    if (SOURCES.some(({ text }) => shown(text, `(export )?interface ${name}\\b`))) continue;
    const bodies = SOURCES.flatMap(({ text }) => new RegExp(`interface ${name}\\b.*?^\\}`, 'ms').exec(text) ?? []);
    for (const [, method] of members.matchAll(/^ {4}(\w+)\??[(<]/gm)) {
      if (!bodies.some((body) => shown(body, `${method}\\??[(<]`))) lacking.push(`${name}.${method}`);
    }
  }
  expect(functions).not.toEqual([]);
  expect(lacking).toEqual([]);
});
