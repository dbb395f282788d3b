import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { cli, cliOk, parseLines } from '../support/cli.ts';
import { scratch } from '../support/scratch.ts';

const PIPELINE = `
import { threadId } from 'node:worker_threads';
import { all, from, pipeline, tumbling, z } from 'thalweg';
const size = { format: 'size/1', fit: (values) => [...values].length, predict: (n) => ({ n }), unscored: { n: 0 } };
export default pipeline({
  name: 'shared-out',
  params: { breaks: z.number().default(-1) },
  flow: ({ breaks }) => {
    const read = (name) => from(name, { time: 'ts', grace: 20 }).keyBy((event) => event.key);
    const events = read('events').map((event) => {
      if (event.id === breaks) throw new Error('no good');
      return event;
    });
    const history = read('history').window(all()).count().fit(size);
    return {
      scored: events.apply(history).map(({ value, n }) => [value.id, n]),
      rolling: read('again').apply(events.window(tumbling(100)).fit(size)).map(({ value, n }) => [value.id, n]),
      pairs: events.lastN(2).map(([a, b], { key }) => [key, a.id, b.id]),
      threads: events.map(() => threadId),
    };
  },
});`;

function setUp() {
  const cwd = scratch();
  const events = Array.from({ length: 5000 }, (_, id) => ({ id, key: `k${id % 7}`, ts: 1e12 + id - ((id * 13) % 17) }));
  writeFileSync(join(cwd, 'events.ndjson'), events.map((event) => `${JSON.stringify(event)}\n`).join(''));
  writeFileSync(join(cwd, 'shared-out.ts'), PIPELINE);
  const inputs = ['events', 'history', 'again'].flatMap((name) => ['--in', `${name}=events.ndjson`]);
  const args = (tag: string, ...more: string[]) => {
    const outputs = ['scored', 'rolling', 'pairs', 'threads'].flatMap((name) => [
      '--out',
      `${name}=${tag}-${name}.ndjson`,
    ]);
    return ['run', 'shared-out.ts', ...inputs, ...outputs, ...more];
  };
  const read = (tag: string, name: string) => parseLines(readFileSync(join(cwd, `${tag}-${name}.ndjson`), 'utf8'));
  const resultsOf = (tag: string) => ({
    scored: read(tag, 'scored'),
    rolling: read(tag, 'rolling'),
    pairs: read(tag, 'pairs').toSorted(([a], [b]) => a.localeCompare(b)),
  });
  return { cwd, args, read, resultsOf };
}

it('gives the rows of one worker, in the same order within a key, also when it resumes with other workers', async () => {
  const { cwd, args, read, resultsOf } = setUp();
  await cliOk(args('one'), { cwd });
  await cliOk(args('three', '--workers', '3'), { cwd });
  expect(resultsOf('one').scored).toHaveLength(5000);
  expect(resultsOf('three')).toEqual(resultsOf('one'));
  expect(new Set(read('three', 'threads')).size).toBe(3);

  const resumed = args('resumed', '--state', 'state', '--batch-size', '700');
  await cliOk([...resumed, '--workers', '2', '--max-batches', '11'], { cwd });
  await cliOk([...resumed, '--max-batches', '4'], { cwd });
  await cliOk([...resumed, '--workers', '2'], { cwd });
  expect(resultsOf('resumed')).toEqual(resultsOf('one'));
});

it("names the user's line when a function throws in another thread", async () => {
  const { cwd, args } = setUp();
  const { code, stderr } = await cli(args('broken', '--workers', '2', '--batch-size', '100', '--set', 'breaks=99'), {
    cwd,
  });
  expect(code).toBe(1);
  expect(stderr).toMatch(/"id":99.*no good/);
  expect(stderr).toContain('shared-out.ts:11');
});
