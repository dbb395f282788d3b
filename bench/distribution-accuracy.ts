// The accuracy of the three pipelines over distributions, window by window. It measures no time, and repeats exactly.
// 1. The copy of the experiment of Solaimani et al., at default parameters, over seeds 1 to 10; then harder variants.
// 2. SMD: windows of 100 rows, as many readings as the paper's hold; all 38 metrics; the train file is the history.
// 3. NAB: windows of 52 rows, as in NAB's own detector; the first 15% is the history, sets the range, and is not scored.
// A window is positive if it overlaps a labelled stretch. No parameter was chosen by looking at labels.
import { existsSync, readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import type { Span } from 'thalweg';
import type { WindowVerdict } from 'thalweg/algorithms';
import { results } from 'thalweg/testing';
import cluster from '../pipelines/chi-square-cluster.ts';
import window from '../pipelines/chi-square-window.ts';
import entropy from '../pipelines/relative-entropy.ts';
import { dataCentreHistory, dataCentreMetrics, incidents, type Variant } from '../src/generators/data-centre.ts';
import { hasSharedData, sharedData } from '../test/support/shared-data.ts';
import { median, type Workload } from './harness/index.ts';

interface Trial {
  history: object[];
  metrics: object[];
  params?: object;
  positives: Span[];
  /** Windows that start before this are not scored. */
  from?: number;
}

const PIPELINES = { 'relative-entropy': entropy, 'chi-square-window': window, 'chi-square-cluster': cluster };
const MINUTE = 60_000;
/** How far back chi-square-window looks by default: 29 windows of two minutes. */
const REMEMBERED = 58 * MINUTE;

async function count(pipeline: any, { history, metrics, params, positives, from = -Infinity }: Trial) {
  const inputs = pipeline === cluster ? { history, metrics } : { metrics };
  const { verdicts } = (await results(pipeline, { params, inputs } as any)) as any as { verdicts: WindowVerdict[] };
  const isPositive = (verdict: Span) => positives.some(({ start, end }) => start < verdict.end && verdict.start < end);
  const scored = verdicts.filter(({ start }) => start >= from);
  const flagged = scored.filter(({ anomaly }) => anomaly);
  const [positive, found] = [scored.filter(isPositive).length, flagged.filter(isPositive).length];
  return { positive, found, negative: scored.length - positive, alarms: flagged.length - found };
}

/** Prints the pooled rates of each pipeline, in percent, and returns the last one's. */
async function report(title: string, trials: Trial[], names = Object.keys(PIPELINES)) {
  console.log(title);
  let rates = { found: 0, alarms: 0 };
  for (const name of names) {
    const counts: Awaited<ReturnType<typeof count>>[] = [];
    for (const trial of trials) counts.push(await count(PIPELINES[name as keyof typeof PIPELINES], trial));
    const total = (field: keyof (typeof counts)[0]) => counts.reduce((sum, each) => sum + each[field], 0);
    rates = { found: (100 * total('found')) / total('positive'), alarms: (100 * total('alarms')) / total('negative') };
    const found = `found ${rates.found.toFixed(1)}% (${total('found')}/${total('positive')})`;
    const alarms = `false alarms ${rates.alarms.toFixed(2)}% (${total('alarms')}/${total('negative')})`;
    console.log(
      `  ${name.padEnd(20)}${found.padEnd(26)}${alarms}  by trial: ${counts.map((each) => each.alarms).join(' ')}`,
    );
  }
  return rates;
}

const experiment = (seeds: number, variant: Variant = {}): Trial[] =>
  Array.from({ length: seeds }, (_, i) => ({
    history: dataCentreHistory(i + 1),
    metrics: dataCentreMetrics(i + 1, variant),
    positives: incidents(i + 1, variant),
  }));

/** Which runs the window method finds, by whether it still remembers an earlier run on the same resource. */
async function reportRuns(seeds: number, variant: Variant = {}): Promise<void> {
  const runs: { repeats: boolean; found: boolean }[] = [];
  for (let seed = 1; seed <= seeds; seed++) {
    const { alerts } = await results(window, { inputs: { metrics: dataCentreMetrics(seed, variant) } });
    const all = incidents(seed, variant);
    for (const [i, { start, resource }] of all.entries()) {
      const repeats = all.slice(0, i).some((run) => run.resource === resource && run.end > start - REMEMBERED);
      runs.push({ repeats, found: alerts.some((alert) => alert.start === start) });
    }
  }
  for (const repeats of [false, true]) {
    const some = runs.filter((run) => run.repeats === repeats);
    const found = `${some.filter((run) => run.found).length} of ${some.length}`;
    console.log(
      `  chi-square-window finds the first window of ${found} runs ${repeats ? 'with' : 'without'} a like one just before`,
    );
  }
}

function cellsOf(path: string): string[][] {
  const file = sharedData(path);
  const bytes = existsSync(file) ? readFileSync(file) : gunzipSync(readFileSync(`${file}.gz`));
  const lines = String(bytes).trim().split(/\r?\n/);
  return lines.map((line) => line.split(','));
}

function smd(machine: string): Trial {
  const [history, metrics] = ['train', 'test'].map((part) => {
    const [names, ...rows] = cellsOf(`smd/${machine}-${part}.csv`);
    return rows.map((row) => Object.fromEntries(names.map((name, i) => [name, Number(row[i])])));
  });
  const positives = metrics.flatMap(({ label }, i) => (label ? { start: i * MINUTE, end: (i + 1) * MINUTE } : []));
  const params = { features: Object.keys(history[0]), interval: MINUTE, size: 100 * MINUTE, min: 0, max: 1 };
  return { history, metrics, positives, params };
}

function nab([path, spans]: [string, string[][]]): Trial {
  const timeOf = (text: string) => Date.parse(`${text.replace(' ', 'T')}Z`);
  const [, ...rows] = cellsOf(`nab/${path}`);
  const metrics = rows.map(([time, value]) => ({ ts: timeOf(time), value: Number(value) }));
  const history = metrics.slice(0, Math.floor(0.15 * metrics.length));
  const values = history.map(({ value }) => value);
  const size = 52 * median(history.slice(1).map(({ ts }, i) => ts - history[i].ts));
  const params = { features: ['value'], size, min: Math.min(...values), max: Math.max(...values), grace: '1h' };
  const positives = spans.map(([start, end]) => ({ start: timeOf(start), end: timeOf(end) + 1 }));
  return { history, metrics, params, positives, from: metrics[history.length].ts };
}

export default (async (bench) => {
  const seeds = bench.size(10);
  const title = "The paper's experiment. Its Table 3, in this order: 20% and 17.84%, 60% and 0.20%, 96% and 4.32%";
  const { found, alarms } = await report(title, experiment(seeds));
  bench.target('anomalous windows that chi-square-cluster finds', found, { atLeast: 96, unit: '%' });
  bench.target('its false alarms', alarms, { atMost: 4.32, unit: '%' });
  await reportRuns(seeds);

  // The paper's window method finds 18 of 30, and says that it finds the first window of each run.
  await report('The 30 anomalous windows come in 18 runs', experiment(seeds, { runs: 18 }));
  await reportRuns(seeds, { runs: 18 });

  const only = ['chi-square-cluster'];
  await report('Incidents start and end inside windows', experiment(seeds, { ragged: true }), only);
  for (const hungryHosts of [1, 2, 3, 4]) {
    await report(`Incidents take ${hungryHosts} of the 12 hosts`, experiment(seeds, { hungryHosts }), only);
  }

  if (!hasSharedData) return;
  for (const machine of ['machine-1-6', 'machine-2-1']) await report(`SMD ${machine}`, [smd(machine)]);
  const spans: Record<string, string[][]> = JSON.parse(readFileSync(sharedData('nab/combined_windows.json'), 'utf8'));
  await report('NAB, 14 series', Object.entries(spans).map(nab));
}) satisfies Workload;
