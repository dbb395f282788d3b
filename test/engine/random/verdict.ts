// What a run of a case must have written, by the interpreter.
import assert from 'node:assert/strict';
import type { LateRecord } from '../../../src/engine/runtime/output/side-records.ts';
import { type Case, expectedOf, type Shown } from './cases.ts';
import { text } from './functions.ts';

/** The values of each output, and of `late`. */
export type Written = Record<string, any[]>;

const line = ({ key, time, window, value, headers }: Shown) => `${key} @${time} ${window} ${headers} = ${value}`;

/** Key after key, each in the order given. */
const byKey = (rows: Shown[]) => rows.toSorted((a, b) => (a.key === b.key ? 0 : a.key < b.key ? -1 : 1)).map(line);

/** The last row of each key and window. */
function lastRows(rows: Shown[]): string[] {
  return [...new Map(rows.map((row) => [row.key + row.window, line(row)])).values()].sort();
}

function assertSame(found: string[], expected: string[], what: string): void {
  if (text(found) === text(expected)) return;
  const listed = (rows: string[]) => rows.map((row) => `\n    ${row}`).join('');
  throw new Error(`${what} differs.\n  The engine gave:${listed(found)}\n  The interpreter:${listed(expected)}`);
}

/** `asJson` leaves out the values, keys and headers of late records, which JSON changes. */
export function assertComplete(given: Case, written: Written, { asJson = false } = {}): void {
  const { outputs, late } = expectedOf(given);
  for (const [name, { rows, skips, ordered }] of Object.entries(outputs)) {
    const form = skips ? lastRows : ordered ? byKey : (all: Shown[]) => all.map(line).sort();
    assertSame(form(written[name]), form(rows.map((row) => row.value)), `The output ${name}`);
  }
  const lateLine = ({ value, key, headers = {}, ...rest }: LateRecord) =>
    text(asJson ? rest : { ...rest, value, key, headers });
  const expected = late.map(({ step, row: { time, watermark, origin, value, key, headers } }) => {
    const position = 'input' in origin ? origin : null;
    return lateLine({ step, reason: 'grace', time, watermark, position, value, key, headers });
  });
  assertSame(written.late.map(lateLine).sort(), expected.sort(), 'The output late');
}

/** For a run that has read its logs but not seen them end: what is final by then must have come out. */
export function assertTimely(given: Case, written: Written): void {
  for (const [name, { rows, skips, settled }] of Object.entries(expectedOf(given).outputs)) {
    if (skips) continue;
    const found = new Set(written[name].map(line));
    const missing = rows.filter((row) => row.time < settled && !found.has(line(row.value)));
    assertSame(
      [],
      missing.map((row) => line(row.value)),
      `Before the end, what ${name} still owes before ${settled}`,
    );
  }
}

/** For the same run: what has come out must be right. */
export function assertSound(given: Case, written: Written): void {
  for (const [name, { rows, skips }] of Object.entries(expectedOf(given).outputs)) {
    const expected = rows.map((row) => line(row.value));
    const extra = skips ? [] : written[name].map(line).filter((each) => !takeOut(expected, each));
    assertSame(extra, [], `Before the end, what ${name} has too much`);
  }
}

/** For a run whose logs go on long after their last rows: each running result must stand at its last value. */
export function assertCurrent(given: Case, written: Written): void {
  for (const [name, { rows, skips }] of Object.entries(expectedOf(given).outputs)) {
    if (skips) assertSame(lastRows(written[name]), lastRows(rows.map((row) => row.value)), `The output ${name}`);
  }
}

const takeOut = (lines: string[], one: string) => lines.includes(one) && lines.splice(lines.indexOf(one), 1);

const BOOKKEEPING = /^(reached-\d|closed|passed|scored|freed|last-change|last-end|@versions)$/;

/** The spaces in which a move may keep something for ever. */
function lasting({ operator, args }: Case['moves'][number], windowed: boolean): RegExp | undefined {
  const { ttl, within } = args as { ttl?: number; within?: number };
  if (['count', 'aggregate', 'reduceByKey'].includes(operator)) return windowed ? undefined : /^state$/;
  if (operator === 'lastN' || operator === 'stateful') return ttl ? undefined : /^state$/;
  if (operator === 'trailing') return (args as any).lengths.includes(Infinity) ? /^state$/ : undefined;
  if (operator === 'distinct') return windowed || within !== undefined ? undefined : /^seen$/;
  if (['joinTable', 'lookup', 'joinReference'].includes(operator)) return /^table$/;
  if (operator === 'toTable' && ttl) return undefined;
  if (operator === 'groupBy' || operator === 'joinByForeignKey') return /^(state|members|left|right)$/;
  if (operator === 'ask') return /^values/;
  return ['detect', 'toTable', 'joinTables'].includes(operator) ? /^(state|left|right)$/ : undefined;
}

/** At the end of the input, no store may hold a waiting row, a window, a timer, or a key that has expired. */
export function assertFreed(given: Case, isWindowed: (name: string) => boolean, keys: Iterable<string>): void {
  const left = [...keys].filter((key) => {
    const [id, space] = key.replace(/^\d+\//, '').split('\0');
    if (id.startsWith('@') || BOOKKEEPING.test(space)) return false;
    if (id.startsWith('mapTable-')) return space !== 'state';
    if (id.startsWith('apply-')) return !space.startsWith('version');
    const move = given.moves.find(({ name }) => name === id.split('/')[0]);
    return !(move && lasting(move, isWindowed(move.from[0]))?.test(space));
  });
  assert.deepEqual(left, [], `The stores still hold ${JSON.stringify(left)}.`);
}
