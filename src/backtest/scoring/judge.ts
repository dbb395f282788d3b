// From the rows of a run to labelled rows, with a word on whatever would make the figures mislead.
import { labelReader } from '../../algorithms/labels.ts';
import { messageOf, preview, ThalwegError } from '../../base/errors.ts';
import type { Range } from '../range/range.ts';
import type { Incident } from './incident-file.ts';
import { has, type Reading, type Scores } from './scores.ts';
import { type Labelled, labelled, spanOf } from './truth.ts';

export interface Judging {
  readonly output: string;
  readonly reading: Reading;
  readonly incidents: readonly Incident[] | undefined;
  readonly range: Range;
  warn(message: string): void;
}

/** Rows with neither a score nor a verdict are alerts by being there. */
function withAlerts(scores: Scores, { output, reading, warn }: Judging): Scores {
  if (scores.time.length === 0 || has(scores.alert)) return scores;
  if (!has(scores.score)) return { ...scores, alert: scores.alert.map(() => 1) };
  warn(`The rows of "${output}" have a "${reading.score}" but no "anomaly", so none is an alert. Give --threshold.`);
  return scores;
}

function checkFields({ fields, label, score, time }: Scores, { output, reading }: Judging): void {
  const wanted: [string, string | undefined, Float64Array][] = [
    ['--label', reading.label, label],
    ['--score', reading.score !== 'score' || reading.threshold !== undefined ? reading.score : undefined, score],
  ];
  for (const [flag, field, column] of wanted) {
    if (field === undefined || time.length === 0 || has(column) || (flag === '--score' && fields.includes(field)))
      continue;
    const problem = `No row of the output "${output}" has a value in "${field}". The first has ${preview(fields, 400)}.`;
    throw new ThalwegError('usage', problem, `Give ${flag} one of those, or choose another output with --output.`);
  }
}

/** Beside rows with real dates, an incident in the first weeks of 1970 was a number in another unit. */
function checkEra(incidents: readonly Incident[], { start }: Scores): void {
  const early = incidents.find(({ end }) => Math.abs(end) < 1e9);
  if (!early || !(start[0] > 1e11)) return;
  throw new ThalwegError(
    'input',
    `An incident ends at ${early.end}, which as milliseconds is in 1970. It may be one of a spreadsheet's counts of days.`,
    'Write the incidents as dates and times, or declare their unit: --time-format spreadsheet, days or s.',
  );
}

/** The incidents that the rows could have caught. Where the rows are only the alerts, they don't show what was read. */
function incidentsFor(scores: Scores, { incidents, range, warn }: Judging, onlyAlerts: boolean) {
  if (!incidents) return undefined;
  const [from, to] = onlyAlerts ? [range.from, range.to - 1] : spanOf(scores);
  checkEra(incidents, scores);
  const within = incidents.filter(({ start, end }) => end >= from && start <= to);
  if (within.length < incidents.length) {
    const hint = scores.timed
      ? ''
      : ' The rows have no time, so incidents must be given as places in the input, from 0.';
    warn(
      `Of the ${incidents.length} incidents, ${incidents.length - within.length} lie outside the rows, and are left out.${hint}`,
    );
  }
  return withRowKeys(within, scores, onlyAlerts ? () => {} : warn);
}

/** Spells each incident's key as the rows do, since an editor may have saved é as two characters. */
function withRowKeys(incidents: readonly Incident[], { keys }: Scores, warn: Judging['warn']): Incident[] {
  const [exact, composed] = [new Set(keys), new Map(keys.map((key) => [key.normalize(), key]))];
  const unknown = new Set<string>();
  const spelt = incidents.map((incident) => {
    if (incident.key === undefined || exact.has(incident.key)) return incident;
    const key = composed.get(incident.key.normalize());
    if (key === undefined) unknown.add(incident.key);
    return { ...incident, key: key ?? incident.key };
  });
  if (unknown.size > 0) {
    warn(
      `No row has the key of the incidents of ${preview([...unknown])}, so they count as missed. The rows' keys are ${preview(keys)}.`,
    );
  }
  return spelt;
}

/** An output of only alerts may rightly hold no ordinary row, so there a doubt is only a warning. */
function checkLabels({ labels }: Scores, { reading, warn }: Judging, onlyAlerts: boolean): void {
  try {
    labelReader(reading.normal, '--normal ').check(labels);
  } catch (error) {
    if (!onlyAlerts || labels.includes('-1')) throw error;
    warn(messageOf(error));
  }
}

/** The rows must be in order of time. */
export function judge(given: Scores, judging: Judging): Labelled {
  const { output, warn } = judging;
  checkFields(given, judging);
  const scores = withAlerts(given, judging);
  const onlyAlerts = scores.alert.every((alert) => alert === 1);
  if (onlyAlerts) {
    const what = scores.time.length > 0 ? `Every row of "${output}" is an alert` : `The output "${output}" is empty`;
    warn(`${what}, so what was passed over can't be counted by the row. Score an output of all rows with --output.`);
  }
  if (!judging.incidents) checkLabels(scores, judging, onlyAlerts);
  const truth = labelled(scores, incidentsFor(scores, judging, onlyAlerts));
  const unlabelled = scores.time.length - truth.scores.time.length;
  if (unlabelled > 0) warn(`${unlabelled} rows have no label, and are left out.`);
  return truth;
}
