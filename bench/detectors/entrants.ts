// How each shipped detector is put to a series. Each keeps its defaults, but for what it needs to be told.
import { results } from 'thalweg/testing';
import { learningRows, type Series } from './series.ts';

const MINUTE = 60_000;
/** The rows in a window, as in NAB's own relative entropy detector. */
const WINDOW = 52;

interface Setup {
  inputs: Record<string, object[]>;
  params: object;
}

/** All but metric-anomalies go by the order of the rows, so their times are a minute apart. */
const evenly = ({ points }: Series) => points.map((point, row) => ({ ...point, ts: row * MINUTE }));

function split(series: Series, input: string, rows = evenly(series)): Setup['inputs'] {
  return { history: rows.slice(0, learningRows(series)), [input]: rows };
}

/** The range of the bins is that of the history. With several metrics, each is scaled to its own. */
function binned(series: Series, fitted: boolean): Setup {
  const rows: Record<string, number | null>[] = evenly(series);
  for (const name of series.features) {
    const known = rows.slice(0, learningRows(series)).flatMap((row) => row[name] ?? []);
    const [low, width] = [Math.min(...known), Math.max(...known) - Math.min(...known) || 1];
    for (const row of rows) row[name] = row[name] === null ? null : (100 * (row[name] - low)) / width;
  }
  const params = { features: series.features, size: WINDOW * MINUTE };
  return { inputs: fitted ? split(series, 'metrics', rows as never) : { metrics: rows }, params };
}

const streamed = (series: Series): Setup => ({ inputs: { points: evenly(series) }, params: { time: 'ts' } });

const SETUPS: Record<string, (series: Series) => Setup> = {
  'metric-anomalies': ({ points }) => ({ inputs: { points }, params: { time: 'ts' } }),
  'random-cut-forest': streamed,
  'half-space-trees': streamed,
  'isolation-forest': (series) => ({ inputs: split(series, 'points'), params: {} }),
  'isolation-forest-rolling': (series) => ({ inputs: { points: evenly(series) }, params: { every: '12h' } }),
  // It needs two features, so a single metric is paired with its value in the row before.
  'random-forest-intrusion': (series) => {
    const [rows, [first, second]] = [evenly(series) as Series['points'], series.features];
    const paired = second ? rows : rows.map((row, i) => ({ ...row, before: rows[Math.max(i - 1, 0)][first] }));
    return { inputs: split(series, 'sensor_messages', paired as never), params: {} };
  },
  'chi-square-window': (series) => binned(series, false),
  'chi-square-cluster': (series) => binned(series, true),
  'relative-entropy': (series) => binned(series, false),
  'electricity-load': (series) => {
    const rows = evenly(series).map((row: any) => ({ client: '', ts: row.ts, load: row[series.features[0]] }));
    return { inputs: split(series, 'readings', rows), params: {} };
  },
};

export const ENTRANTS = Object.keys(SETUPS);

/** Runs a shipped pipeline on a series. Returns its scores, the rows that it flags, and those where incidents open. */
export async function enter(name: string, series: Series) {
  const { default: pipeline } = await import(`../../pipelines/${name}.ts`);
  const setup = SETUPS[name](series);
  const outcome = { scores: new Float64Array(series.points.length), flags: [] as number[], openings: [] as number[] };
  let outputs: Record<string, any[]>;
  try {
    outputs = (await results(pipeline, setup as never)) as never;
  } catch (error) {
    // The forest refuses a history that is constant, and so finds nothing there.
    if (/none of .* varies|only .* varies/.test(String(error))) return outcome;
    throw error;
  }

  const rowAt = new Map((name === 'metric-anomalies' ? series.points : evenly(series)).map(({ ts }, row) => [ts, row]));
  // A window is flagged at its last row, and its score counts for all its rows.
  const rowOf = ({ ts, end, value }: any) =>
    end === undefined ? (rowAt.get(ts ?? value.ts) as number) : Math.min(end / MINUTE, series.points.length) - 1;
  for (const verdict of outputs.scores ?? outputs.verdicts ?? outputs.enriched_data) {
    const row = rowOf(verdict);
    const first = verdict.end === undefined ? row : verdict.start / MINUTE;
    outcome.scores.fill(verdict.score ?? 0, name === 'electricity-load' ? row - 3 : first, row + 1);
    if (verdict.anomaly) outcome.flags.push(row);
  }
  outcome.openings = outputs.incidents.filter(({ status }) => status === 'open').map(({ verdict }) => rowOf(verdict));
  return outcome;
}
