// From the rows of a run to labelled rows, with a word on whatever would make the figures mislead.
import { labelReader } from '../../algorithms/labels.ts';
import { messageOf, preview, ThalwegError } from '../../base/errors.ts';
import type { Range } from '../../engine/history/range.ts';
import type { Incident } from '../labels/incident-file.ts';
import { withKeys } from '../labels/incident-keys.ts';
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
function incidentsFor(scores: Scores, { incidents, range, reading, warn }: Judging) {
  if (!incidents) return undefined;
  if (incidents.length === 0) warn('The file of labels lists nothing for these rows, so every alert counts as false.');
  const [from, to] = scores.onlyAlerts ? [range.from, range.to - 1] : spanOf(scores);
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
  return withKeys(within, scores, reading.match, warn);
}

function checkMatching(
  { matched, subjects, fields, time, onlyAlerts }: Scores,
  { output, reading, warn }: Judging,
): void {
  const { match } = reading;
  if (match?.column === undefined || time.length === 0) return;
  // A row's key need not be among its fields.
  if (matched.length === 0 && match.fields[0] !== 'key') {
    const problem = `The rows of "${output}" have no "${match.fields[0]}" to match the labels by. The first has ${preview(fields, 400)}.`;
    throw new ThalwegError('usage', problem, `Name one of those, or key, as in --label-by FIELD=${match.column}.`);
  }
  if (!onlyAlerts && !reading.idsElsewhere) checkIds(reading, subjects, warn);
}

/** `subjects` are those of all the rows that the ids may be in. */
export function checkIds({ match, ids }: Reading, subjects: readonly string[], warn: Judging['warn']): void {
  if (!match || !ids) return;
  const found = new Set(subjects);
  const absent = [...ids.keys()].filter((id) => !found.has(id));
  if (absent.length === ids.size) {
    const problem = `No row has one of the labelled ids, such as ${preview(absent.slice(0, 3))}, in "${match.fields[0]}".`;
    throw new ThalwegError(
      'input',
      problem,
      'Check that both spell their ids alike, and that they cover the same time.',
    );
  }
  if (absent.length > 0) {
    warn(`Of the ${ids.size} labelled ids, ${absent.length} are in no row, and are left out: ${preview(absent, 80)}.`);
  }
}

/** A detector's own verdict stands where the input's field of that name was. */
function checkNotVerdict({ fields }: Scores, { reading: { label } }: Judging): void {
  if (label === undefined || !fields.includes(`input_${label}`)) return;
  const problem = `"${label}" is the pipeline's own verdict, which would be scored against itself.`;
  throw new ThalwegError('usage', problem, `The input's field has become "input_${label}": give that to --label.`);
}

/** An output of only alerts may rightly hold no ordinary row, so there a doubt is only a warning. */
function checkLabels({ labels, onlyAlerts }: Scores, { reading, warn }: Judging): void {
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
  checkNotVerdict(scores, judging);
  checkMatching(scores, judging);
  if (scores.onlyAlerts) {
    const what = scores.time.length > 0 ? `Every row of "${output}" is an alert` : `The output "${output}" is empty`;
    warn(
      `${what}, so figures that need the rows that were passed over, such as recall, are not given. Score an output of all rows with --output.`,
    );
  }
  if (judging.reading.label !== undefined) checkLabels(scores, judging);
  const truth = labelled(scores, incidentsFor(scores, judging), judging.reading.vusWindow);
  const unlabelled = scores.time.length - truth.scores.time.length;
  if (unlabelled > 0) warn(`${unlabelled} rows have no label, and are left out.`);
  return truth;
}
