// 1. Twelve settings of half-space-trees, scored against their labels: as one sweep, and as twelve replays one after
//    another. Both must count the same alerts for each setting.
// 2. An hour of windowed-totals out of a month on four partitions, whose messages' timestamps say nothing. What it reads
//    is counted as the bytes that the process receives, beside those of the whole month.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { type Bench, inRepository, type Measurement, measure, thalweg, type Workload } from './harness/index.ts';
import { eventAt, START, Venue } from './kafka-peers/venue.ts';

const [WINDOWS, SHARES] = [
  [100, 250, 500],
  [0.002, 0.005, 0.01, 0.02],
];
const HOUR = 3_600_000;
const HOURS = 720;

async function sweep(bench: Bench): Promise<void> {
  const [records, input] = [bench.size(100_000), join(bench.folder, 'pump.csv')];
  await measure(thalweg('feed', 'generate:pump', input, '--count', `${records}`));
  const replay = (...more: string[]) =>
    measure(thalweg('replay', 'half-space-trees', '--in', input, '--label', 'label', '--json', ...more));
  const grid = WINDOWS.flatMap((window) => SHARES.map((contamination) => ({ window, contamination })));

  async function apart(): Promise<Measurement> {
    const runs: Measurement[] = [];
    for (const { window, contamination } of grid)
      runs.push(await replay('--set', `window=${window}`, '--set', `contamination=${contamination}`));
    const total = (field: 'seconds' | 'cpuSeconds') => runs.reduce((sum, run) => sum + run[field], 0);
    const alerts = runs.map(({ stdout }) => JSON.parse(stdout).metrics).map(({ tp, fp }) => tp + fp);
    return { ...runs[0], seconds: total('seconds'), cpuSeconds: total('cpuSeconds'), stdout: JSON.stringify(alerts) };
  }
  const alertsOfSweep = ({ stdout }: Measurement) => {
    const tried: { params: (typeof grid)[number]; alerts: number }[] = JSON.parse(stdout).sweep.settings;
    return tried
      .sort(({ params: a }, { params: b }) => a.window - b.window || a.contamination - b.contamination)
      .map(({ alerts }) => alerts);
  };
  const figures = await bench.race(
    { title: 'Twelve settings', records },
    {
      replays: { run: apart, result: ({ stdout }) => JSON.parse(stdout) },
      sweep: {
        run: () => replay('--sweep', `window=${WINDOWS}`, '--sweep', `contamination=${SHARES}`),
        result: alertsOfSweep,
      },
    },
  );
  bench.target('time of a sweep, against twelve replays', figures.sweep.seconds / figures.replays.seconds, {
    atMost: 0.5,
  });
}

async function anHour(bench: Bench, venue: Venue): Promise<void> {
  const [records, job] = [bench.size(5_000_000), await venue.job(await venue.topic())];
  function* month() {
    for (let index = 0; index < records; index++) {
      const event = eventAt(index);
      yield { ...event, ts: event.ts - index + Math.floor((index * HOURS * HOUR) / records) };
    }
  }
  await (await venue.feeder(job.input))(month(), Date.now());

  async function replay(name: string, ...range: string[]) {
    const out = join(bench.folder, `${name}.ndjson`);
    const command = thalweg('replay', 'windowed-totals', '--set', 'size=10m', '--brokers', job.brokers, ...range);
    const { seconds, stderr } = await measure([...command, '--in', `kafka:${job.input}`, '--out', out], {
      env: { NODE_OPTIONS: `--import ${JSON.stringify(inRepository('bench/backtest/received.js'))}` },
    });
    const bytes = Number(/^Received (\d+)/m.exec(stderr)?.[1]);
    const read = Number(/^Read ([\d,]+)/m.exec(stderr)?.[1].replaceAll(',', ''));
    console.log(`  ${name}: ${seconds.toFixed(1)} s, ${read} records, ${(bytes / 1e6).toFixed(1)} MB received`);
    return { bytes, read, lines: readFileSync(out, 'utf8').trimEnd().split('\n') };
  }
  const from = START + 400 * HOUR;
  const [first, last] = [from, from + HOUR].map((time) => new Date(time).toISOString());
  const [whole, hour] = [await replay('month'), await replay('hour', '--from', first, '--to', last)];
  const expected = whole.lines.filter((line) => Math.floor((JSON.parse(line).start - from) / HOUR) === 0);
  if (expected.sort().join() !== hour.lines.sort().join()) throw new Error("The hour's rows are not the month's.");
  bench.target("records read for an hour, against that hour's", hour.read / (records / HOURS), { atMost: 2 });
  bench.target("bytes received for an hour, of the month's", (100 * hour.bytes) / whole.bytes, {
    atMost: 5,
    unit: '%',
  });
}

export default (async (bench) => {
  await sweep(bench);
  await Venue.use(bench, (venue) => anHour(bench, venue));
}) satisfies Workload;
