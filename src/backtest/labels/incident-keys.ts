// Whom an incident concerns. Applying one card's incident to every card would give wrong figures, so a column that may
// name the card is matched with the rows, or refused.
import { preview, ThalwegError } from '../../base/errors.ts';
import { spellKey, TIME_FIELDS, VERDICT_FIELDS } from '../fields.ts';
import type { Matching, Scores } from '../scoring/scores.ts';
import type { Incident } from './incident-file.ts';

/** A row and an incident may each have these, and mean different things by them. */
const UNRELATED = [...TIME_FIELDS, ...VERDICT_FIELDS, 'start', 'end', 'id', 'label', 'value', 'reason', 'status'];

/** The fields of a row that a file with these columns may mean. */
export const matchingOf = (columns: readonly string[]): Matching => ({
  fields: columns.includes('key') ? [] : columns.filter((column) => !UNRELATED.includes(column)),
});

const textOf = (cell: unknown) => ((cell ?? '') === '' ? undefined : spellKey(cell));

function refuse(column: string, doubt: string, field = 'FIELD'): never {
  throw new ThalwegError(
    'usage',
    `The incidents have a column "${column}", ${doubt}.`,
    `If it says whom an incident concerns, add --label-by ${field}=${column}. If each concerns all rows, remove the column.`,
  );
}

/** The column of the file that says whom an incident concerns, if any does. */
function keyColumnOf(
  incidents: readonly Incident[],
  scores: Scores,
  given: Matching | undefined,
  warn: (message: string) => void,
) {
  const columns = [...new Set(incidents.flatMap(({ cells = {} }) => Object.keys(cells)))];
  if (given?.column !== undefined) return given.column;
  if (columns.includes('key')) return 'key';
  const known = new Set(scores.subjects.map((subject) => subject.normalize()));
  const shared = (column: string) =>
    incidents.flatMap(({ cells }) => textOf(cells?.[column])?.normalize() ?? []).filter((text) => known.has(text));

  const [field, another] = scores.matched;
  if (another !== undefined) refuse(another.toLowerCase(), `and one "${field}", and the rows have both`, another);
  if (field !== undefined) {
    const column = field.toLowerCase();
    const namesNone = incidents.every(({ cells }) => textOf(cells?.[column]) === undefined);
    if (namesNone || shared(column).length > 0) return column;
    refuse(column, `but none of its values is in the rows' "${field}", which has ${preview(scores.subjects)}`, field);
  }
  for (const column of columns) {
    // Numbers may be the same by chance: a severity of 2, and the sensor 2.
    if (shared(column).some((text) => Number.isNaN(Number(text)))) return column;
    if (shared(column).length > 0) refuse(column, "whose numbers may be the rows' keys");
    const words = (name: string) => name.toLowerCase().replace(/[\W_]|(id|no|number|name)$/g, '');
    const alike = scores.fields.find((each) => !UNRELATED.includes(each) && words(each) === words(column));
    if (alike !== undefined) refuse(column, `which may be the rows' "${alike}"`, alike);
  }
  if (columns.length > 0 && known.size > 1) {
    warn(
      `Each incident is applied to all ${known.size} keys. If one of ${preview(columns)} names its key, add --label-by.`,
    );
  } else if (columns.some((column) => !UNRELATED.includes(column))) {
    // Rows without a key may still be of many cards.
    warn(
      `Each incident is applied to all rows. If one of ${preview(columns)} says whom it concerns, add --label-by FIELD=COLUMN.`,
    );
  }
  return undefined;
}

/** The incidents with their keys spelt as the rows do, since an editor may have saved é as two characters. */
export function withKeys(
  incidents: readonly Incident[],
  scores: Scores,
  given: Matching | undefined,
  warn: (message: string) => void,
): Incident[] {
  // A stretch or a series may have no incident, and then there is nothing to match.
  if (incidents.length === 0) return [];
  const { subjects, onlyAlerts } = scores;
  const column = subjects.length > 0 ? keyColumnOf(incidents, scores, given, warn) : (given?.column ?? 'key');
  if (column === undefined) return [...incidents];
  const [exact, composed] = [new Set(subjects), new Map(subjects.map((key) => [key.normalize(), key]))];
  const unknown = new Set<string>();
  const keyed = incidents.map((incident) => {
    const text = textOf(incident.cells?.[column]);
    const key = text === undefined || exact.has(text) ? text : composed.get(text.normalize());
    if (key === undefined && text !== undefined) unknown.add(text);
    return { ...incident, key: key ?? text };
  });
  if (unknown.size > 0 && subjects.length === 1 && subjects[0] === '') refuse(column, 'but the rows have no key');
  if (unknown.size > 0 && !onlyAlerts) {
    warn(
      `No row has the key of the incidents of ${preview([...unknown])}, so they count as missed. The rows' keys are ${preview(subjects)}.`,
    );
  }
  return keyed;
}
