import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { all, from, hopping, pipeline, run, train, z } from 'thalweg';
import { beforeAll, describe, expect, it } from 'vitest';
import { cli, cliOk, parseLines, startCli } from '../support/cli.ts';
import { hasS3, type S3Server, sharedS3 } from '../support/s3.ts';
import { scratch } from '../support/scratch.ts';

const MEAN = `
import { all, from, pipeline, z } from 'thalweg';
const mean = {
  format: process.env.LAYOUT ?? 'mean/1',
  fit(values) { const xs = [...values].map(({ x }) => x); return Float64Array.of(xs.reduce((a, b) => a + b) / xs.length); },
  predict: ([mean], { x }) => ({ off: x - mean }),
  unscored: { off: null },
};
export default pipeline({
  name: 'mean',
  flow: () => ({ scores: from('points').apply(from('history').window(all()).fit(mean)).map(({ value, ...rest }) => ({ ...value, ...rest })) }),
});`;

function project(where = 'models', env = {}) {
  const cwd = scratch();
  writeFileSync(join(cwd, 'mean.ts'), MEAN);
  const lines = (xs: number[]) => xs.map((x) => `{"x":${x}}\n`).join('');
  const command = (...args: string[]) => cliOk([...args, '--models', where], { cwd, env });
  return {
    cwd,
    command,
    async train(...xs: number[]) {
      writeFileSync(join(cwd, 'history.ndjson'), lines(xs));
      const { stdout } = await command('train', 'mean.ts', '--in', 'history.ndjson');
      return /^Published mean\/fit-1 (all-\w+)$/m.exec(stdout)?.[1] as string;
    },
    score: (x: number, more = {}) =>
      cli(['run', 'mean.ts', '--in', '-', '--models', where], { cwd, env: { ...env, ...more }, input: lines([x]) }),
    start: () => startCli(['run', 'mean.ts', '--in', '-', '--models', where], { cwd, env, input: null }),
  };
}

async function swapsWhileRunning(own: ReturnType<typeof project>) {
  const first = await own.train(10, 30);
  const running = own.start();
  let sent = 0;
  const feeding = setInterval(() => running.child.stdin.write(`{"x":${sent++}}\n`), 5);
  const scoresWith = (version: string, after = '') => running.until(new RegExp(`${after}[^]*"version":"${version}"`));
  await scoresWith(first);
  const second = await own.train(100);
  await scoresWith(second);
  await own.command('models', 'rollback');
  await scoresWith(first, `"version":"${second}"`);
  clearInterval(feeding);
  running.child.stdin.end();

  const rows = parseLines((await running.exit).stdout);
  expect(rows.map(({ x }) => x)).toEqual([...Array(sent).keys()]);
  expect(rows.every(({ x, off, version }) => off === x - (version === first ? 20 : 100))).toBe(true);
  expect(rows.map(({ version }) => version).filter((each, at, every) => each !== every[at - 1])).toEqual([
    first,
    second,
    first,
  ]);
  const listed = JSON.parse((await own.command('models', 'list', '--json')).stdout);
  expect(listed).toMatchObject([
    { version: first, status: 'in use' },
    { version: second, status: 'rolled back' },
  ]);
}

it('takes up a new version and a roll-back from a folder, with no restart and no lost record', () =>
  swapsWhileRunning(project()));

describe.skipIf(!hasS3)('on S3', () => {
  let s3: S3Server;
  beforeAll(async () => {
    s3 = await sharedS3();
  });

  it('does the same', () => swapsWhileRunning(project(s3.place(), s3.env)));
});

it('scores with a published model as the run that fits it does', async () => {
  const own = project();
  const version = await own.train(1, 2, 6);
  const inline = await cliOk(['run', 'mean.ts', '--in', 'history=history.ndjson', '--in', 'points=-'], {
    cwd: own.cwd,
    input: '{"x":5}',
  });
  expect(inline.rows()).toEqual([{ x: 5, version, off: 2 }]);
  expect((await own.score(5)).rows()).toEqual(inline.rows());
  expect(JSON.parse((await own.command('models', 'show')).stdout)).toMatchObject({
    version,
    layout: 'mean/1',
    read: { history: 3 },
  });
});

it('refuses a damaged version and one of another layout, and keeps the one before in use', async () => {
  const own = project();
  const good = await own.train(1);
  const running = own.start();
  await running.until(/Using the version/);

  const elsewhere = project();
  await elsewhere.train(1);
  const bad = await elsewhere.train(2);
  const file = join(elsewhere.cwd, `models/mean/fit-1/${bad}.model`);
  writeFileSync(file, readFileSync(file).subarray(0, -1));
  cpSync(join(elsewhere.cwd, 'models'), join(own.cwd, 'models'), { recursive: true });

  await running.until(new RegExp(`${bad} of mean/fit-1 is refused: it is damaged.* ${good} stays in use`));
  running.child.stdin.end('{"x":3}\n');
  expect((await running.exit).rows()).toEqual([{ x: 3, version: good, off: 2 }]);
  expect((await own.score(3)).rows()).toEqual([{ x: 3, version: good, off: 2 }]);

  const edited = await own.score(3, { LAYOUT: 'mean/2' });
  expect([edited.code, edited.stdout]).toEqual([1, '']);
  expect((await project().score(1)).stderr).toMatch(/No model has been published.*\n.*thalweg train/);
});

const Point = z.object({ key: z.string(), ts: z.number() });
const size = {
  format: 'size/1',
  fit: (values: Iterable<unknown>) => [...values].length,
  predict: (n: number) => ({ n }),
  unscored: { n: 0 },
};
const points = (keys: string) => [...keys].map((key, ts) => ({ key, ts: 1e12 + ts }));
const read = (name: string) => from(name, { schema: Point, time: 'ts' }).keyBy(({ key }) => key);
const perKey = pipeline({
  name: 'per-key',
  flow: () => ({ sizes: read('points').apply(read('history').window(all()).fit(size, { perKey: true })) }),
});

async function sizes(flow: typeof perKey, models: string, keys: string) {
  const found = [];
  for await (const { n, version } of run(flow, { models, inputs: { points: points(keys) } }).output('sizes'))
    found.push([n, version]);
  return found;
}

it('publishes the models of all keys as one version, and leaves another key unscored', async () => {
  const models = scratch();
  const { versions } = await train(perKey, { models, inputs: { history: points('aab') } });
  expect(await sizes(perKey, models, 'abc')).toEqual([
    [2, versions['fit-1']],
    [1, versions['fit-1']],
    [0, null],
  ]);
});

it('publishes the last window that the data has closed, and nothing if there is none', async () => {
  const rolling = pipeline({
    name: 'rolling',
    flow: () => ({ sizes: read('points').apply(read('points').window(hopping(4, 2)).fit(size)) }),
  });
  const models = scratch();
  await expect(train(rolling, { models, inputs: { points: points('a') } })).rejects.toThrow(/no whole window/);
  await train(rolling, { models, inputs: { points: points('aaaaaaa') } });
  expect(await sizes(rolling, models, 'a')).toEqual([[4, expect.stringMatching(/^1000000000006-/)]]);
});

it('opens models of format 1', async () => {
  const models = join(import.meta.dirname, '../fixtures/models-1');
  expect(await sizes(perKey, models, 'ab')).toEqual([
    [2, 'all-863f57df0966'],
    [1, 'all-863f57df0966'],
  ]);
});
