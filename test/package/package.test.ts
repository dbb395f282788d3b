import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { shippedPipelines } from '../../src/engine/launch/load-pipeline.ts';
import { textOf } from '../docs/pages.ts';
import { hasKafka } from '../support/kafka.ts';
import { LONG } from '../support/long.ts';
import { ROOT } from '../support/root.ts';
import { scratch } from '../support/scratch.ts';
import { follow, shell } from './newcomer.ts';

const probe = ['view', 'zod', 'name', '--prefer-online', '--fetch-retries=0', '--fetch-timeout=20000'];
const canInstall = Boolean(process.env.CI) || spawnSync('npm', probe).status === 0;
if (!canInstall) console.warn("SKIPPED: installing the package, since npm can't reach its registry.");

const packed = mkdtempSync(join(tmpdir(), 'thalweg-pack-'));
let tarball: { filename: string; files: { path: string }[] };

beforeAll(() => {
  // The suite has built dist/ already.
  const pack = ['pack', '--json', '--ignore-scripts', '--pack-destination', packed];
  [tarball] = JSON.parse(execFileSync('npm', pack, { cwd: ROOT, encoding: 'utf8', maxBuffer: 2 ** 26 }));
});
afterAll(() => rmSync(packed, { recursive: true, force: true }));

describe('the tarball', () => {
  const paths = () => tarball.files.map(({ path }) => path);

  test('holds the built code, the shipped pipelines and the starter, and nothing else', () => {
    const built = /^dist\/(src|pipelines)\/[\w/-]+\.(js|js\.map|d\.ts|css|html|svg)$/;
    const starter = ['Dockerfile', 'compose.yaml', 'pipeline.test.ts', 'pipeline.ts', 'tsconfig.json'];
    const expected = [
      ...['LICENSE', 'README.md', 'package.json'],
      ...starter.map((name) => `starter/${name}`),
      ...shippedPipelines().map((name) => `pipelines/${name}.ts`),
    ];
    expect(new Set(paths().filter((path) => !built.test(path)))).toEqual(new Set(expected));
    expect(textOf('README.md')).toContain(tarball.filename);
  });

  test('has types and a source map, with the source in it, for every compiled file', () => {
    const all = new Set(paths());
    const compiled = [...all].flatMap((path) => /^dist\/(.*)\.js$/.exec(path)?.[1] ?? []);
    const stems = compiled.filter((stem) => existsSync(join(ROOT, `${stem}.ts`)));
    expect(stems).toEqual(expect.arrayContaining(['src/index', 'src/cli/main', 'pipelines/word-count']));
    expect(stems.filter((stem) => !all.has(`dist/${stem}.d.ts`) || !all.has(`dist/${stem}.js.map`))).toEqual([]);
    expect(JSON.parse(textOf('dist/src/index.js.map')).sourcesContent).toEqual([textOf('src/index.ts')]);
  });
});

test('the lock file names no registry', () => {
  expect(textOf('package-lock.json')).not.toContain('"resolved"');
});

async function followTheManual(source: string) {
  const folder = scratch();
  const read = (name: string) => readFileSync(join(folder, name), 'utf8');

  const readme = await follow('README.md', folder, source);
  expect(readme).toMatch(/Tests +1 passed/);
  expect(read('spending.csv')).toMatch(/^key,start,end,score,anomaly,fraud\r?\ncard-10,/);
  expect(read('report.html')).toContain('card-spending');
  if (hasKafka) expect(readme.match(/^\{"key":"card-\d+","start":/gm)).toHaveLength(3);

  const tutorial = await follow('docs/tutorial.md', folder, source);
  expect(read('bursts.html')).toContain('bursts');
  if (hasKafka) expect(tutorial).toMatch(/No difference from kafka:\S+ in 2,9\d\d rows/);

  // With the package's own declarations checked too, which the project's tsconfig.json skips.
  await shell('npx tsc --strict --skipLibCheck false', folder);
}

describe.skipIf(!canInstall)('in an empty folder, the README and the tutorial work', { timeout: 900_000 }, () => {
  test('from the tarball', () => followTheManual(join(packed, tarball.filename)));

  // npm clones the last commit, installs its tools and builds it.
  test.runIf(LONG && existsSync(join(ROOT, '.git')))('from a git URL', () => {
    const commit = execFileSync('git', ['rev-parse', 'HEAD'], { cwd: ROOT, encoding: 'utf8' }).trim();
    return followTheManual(`git+${pathToFileURL(ROOT).href.replace(/\/$/, '')}#${commit}`);
  });
});
