// Each kind of work at two sizes, one ten times the other, as whole commands. A run's start is taken off both times, or
// it would flatter the larger. Where state is bounded, "the same memory" allows half as much again, which is how far
// V8 lets a heap grow before it collects. Each size runs once.
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { groceryBaskets } from '../src/generators/market-baskets.ts';
import { type Bench, type Command, inRepository, measure, thalweg, type Workload } from './harness/index.ts';
import { ours } from './kafka-peers/programs.ts';
import { events, Venue } from './kafka-peers/venue.ts';
import { writeLines } from './state/data.ts';

interface Work {
  /** The larger size. */
  records: number;
  bounded: boolean;
  /** Makes the input. */
  prepare(records: number): Promise<Command>;
}

async function grow(bench: Bench, title: string, { records, bounded, prepare }: Work): Promise<void> {
  const runs = [];
  for (const size of [100, bench.size(records / 10), bench.size(records)])
    runs.push(await measure(await prepare(size)));
  const [empty, small, large] = runs;
  const told = [small, large].map(({ seconds, megabytes }) => `${seconds.toFixed(1)} s in ${megabytes.toFixed(0)} MB`);
  console.log(`${title}, up to ${bench.size(records)} records: ${told.join(', then ')}`);
  bench.target(`${title}: time`, (large.seconds - empty.seconds) / (small.seconds - empty.seconds), { atMost: 12 });
  if (bounded) bench.target(`${title}: memory`, large.megabytes / small.megabytes, { atMost: 1.5 });
}

export default (async (bench) => {
  const [input, output] = ['in.ndjson', 'out.ndjson'].map((name) => join(bench.folder, name));
  const run = (pipeline: string, inputs: string[], ...more: string[]) => {
    rmSync(output, { force: true });
    return thalweg(
      'run',
      pipeline,
      ...inputs.flatMap((name) => ['--in', `${name}=${input}`]),
      '--out',
      output,
      ...more,
    );
  };
  const generated =
    (generator: string, pipeline: string, ...inputs: string[]) =>
    async (records: number) => {
      rmSync(input, { force: true });
      await measure(thalweg('feed', `generate:${generator}`, input, '--count', `${records}`));
      return run(pipeline, inputs);
    };
  const onFiles: Record<string, Work> = {
    'totals on a file': { records: 10e6, bounded: true, prepare: generated('events', 'windowed-totals', 'events') },
    'Isolation Forest': {
      records: 1e6,
      bounded: false,
      prepare: generated('mulcross', 'isolation-forest', 'history', 'points'),
    },
    'unsupervised forest': {
      records: 5e5,
      bounded: false,
      prepare: generated('connections', 'random-forest-intrusion', 'history', 'sensor_messages'),
    },
    'half-space trees': { records: 2e6, bounded: true, prepare: generated('pump', 'half-space-trees', 'points') },
    'frequent itemsets': {
      records: 1e6,
      bounded: false,
      async prepare(records) {
        const baskets = [...groceryBaskets(1, records)];
        writeLines(input, records, (index) => JSON.stringify(baskets[index]));
        return run('fp-growth', ['baskets'], '--set', 'minSupport=0.02');
      },
    },
    'two workers': {
      records: 1e5,
      bounded: true,
      async prepare(records) {
        writeLines(input, records, (seed) => `{"seed":${seed}}`);
        return run(inRepository('bench/workers/random-walks.ts'), ['seeds'], '--workers', '2');
      },
    },
  };
  for (const [title, work] of Object.entries(onFiles)) await grow(bench, title, work);

  await Venue.use(bench, async (venue) => {
    const topics = new Map<number, string>();
    const on =
      (pipeline: Parameters<typeof ours>[0], ...more: string[]) =>
      async (records: number) => {
        if (!topics.has(records)) {
          topics.set(records, await venue.topic());
          await (await venue.feeder(topics.get(records) as string))(events(records));
        }
        return ours(pipeline, '--until-end', ...more)(await venue.job(topics.get(records) as string));
      };
    await grow(bench, 'totals on Kafka', {
      records: 10e6,
      bounded: true,
      prepare: on('windowed', '--set', 'grace=5s'),
    });
    await grow(bench, 'map and filter on Kafka', { records: 10e6, bounded: true, prepare: on('stateless') });
  });
}) satisfies Workload;
