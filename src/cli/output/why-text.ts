// The answers of `why`, for people. Long lists and values are cut here, and only here.
import { isDeepStrictEqual } from 'node:util';
import type { RowAnswer } from '../../backtest/why/backward.ts';
import type { Outcome, RecordAnswer } from '../../backtest/why/forward.ts';
import { type InputRecord, spellPosition } from '../../backtest/why/records.ts';
import type { ShownRow, StepTrace } from '../../backtest/why/steps.ts';
import { formatDuration } from '../../base/duration.ts';
import { END_OF_TIME, type Span, START_OF_TIME } from '../../base/values.ts';
import { parseJson, toJson } from '../../formats/json-text.ts';
import { isoTime } from '../../formats/time/time.ts';
import type { WhyFlags } from '../commands/why.ts';
import { aligned, counted, figure } from './terminal.ts';

const MOST = { records: 10, rows: 5, rowsOfStep: 3, line: 160, answer: 2000 };

function brief(value: unknown, length = MOST.line): string {
  const text = toJson(value);
  return text.length > length ? `${text.slice(0, length)}…` : text;
}

const when = (time: number) =>
  Math.abs(time) < END_OF_TIME ? isoTime(time) : `the ${time > 0 ? 'end' : 'start'} of time`;

const spanOf = ({ start, end }: Span) => `${when(start)} to ${when(end)}`;

/** A row of a file without time has 0, and a result of `all()` has no time either. */
function placeOf({ key, time, window }: Pick<ShownRow, 'key' | 'time' | 'window'>): string {
  const timed = time !== 0 && time < END_OF_TIME - 1;
  const inWindow = window && window.start > START_OF_TIME;
  return [
    ...(key === null || key === '' ? [] : [`key ${brief(key, 60)}`]),
    ...(timed && !(inWindow && time === window.end - 1) ? [when(time)] : []),
    ...(inWindow ? [`window ${spanOf(window)}`] : []),
  ].join(', ');
}

const rowLine = (row: ShownRow, length?: number) =>
  [placeOf(row), brief(row.value, length), row.remark && `(${row.remark})`].filter(Boolean).join('  ');

const leftOut = (count: number, noun: string) => (count > 0 ? [`… ${counted(count, `more ${noun}`)}`] : []);

const indented = (lines: readonly string[], by = '  ') => lines.map((line) => by + line);

const named = ({ step, site }: Pick<StepTrace, 'step' | 'site'>) => `${step}${site ? ` (${site})` : ''}`;

/** Of two values as JSON, the fields and items in which they differ. */
function differing(before: unknown, after: unknown): [before: unknown, after: unknown] {
  const sides = [before, after] as Record<string, unknown>[];
  if (!sides.every((side) => typeof side === 'object' && side !== null)) return [before, after];
  const names = [...new Set(sides.flatMap(Object.keys))].filter(
    (name) => !isDeepStrictEqual(sides[0][name], sides[1][name]),
  );
  const parts = names.map((name) => differing(sides[0][name], sides[1][name]));
  const sideOf = (side: number) => Object.fromEntries(names.map((name, index) => [name, parts[index][side]]));
  return [sideOf(0), sideOf(1)];
}

/** The start of a large state is mostly the same on both sides, so only what has changed is shown. */
function stateLines(state: StepTrace['state']): string[] {
  if (!state) return [];
  const texts = [state.before, state.after].map(toJson);
  const isLarge = state.before !== null && texts.some(({ length }) => length > MOST.line);
  const sides = isLarge ? differing(parseJson(texts[0]), parseJson(texts[1])) : [state.before, state.after];
  const name = isLarge ? 'changed parts of the state' : 'state';
  return ['before:', 'after: '].map(
    (word, side) => `${name} ${word} ${sides[side] === null ? 'none' : brief(sides[side])}`,
  );
}

/** Each input's list is cut by itself, so that those which a model learnt from do not hide the others. */
function recordLines(all: readonly InputRecord[]): string[] {
  return [...new Set(all.map(({ input }) => input))].flatMap((name) => {
    const [records, half] = [all.filter(({ input }) => input === name), MOST.records / 2];
    const shown = records.length > MOST.records ? [...records.slice(0, half), ...records.slice(-half)] : records;
    const lines = aligned(
      shown.map((each) => [spellPosition(each), each.where ?? '', brief(each.value)].filter(Boolean)),
    );
    return lines.toSpliced(half, 0, ...leftOut(records.length - shown.length, 'record'));
  });
}

function stepLines(steps: readonly StepTrace[], focus: 'first' | 'last'): string[] {
  return steps.flatMap((step) => {
    const { rows, label, version } = step;
    const more = leftOut(rows.length - MOST.rowsOfStep, 'row');
    const shown = (focus === 'first' ? rows.slice(0, MOST.rowsOfStep) : rows.slice(-MOST.rowsOfStep)).map((row) =>
      rowLine(row),
    );
    const own = [
      ...stateLines(step.state),
      ...(version === undefined ? [] : [`model version: ${version ?? 'none yet'}`]),
    ];
    const heading = `${named(step)}${step.step.startsWith(`${label}-`) ? '' : `: ${label}`}`;
    return [heading, ...indented(focus === 'first' ? [...own, ...shown, ...more] : [...more, ...shown, ...own])];
  });
}

const paragraphs = (...parts: (readonly string[])[]) =>
  parts.flatMap((lines) => (lines.length > 0 ? lines.join('\n') : [])).join('\n\n');

export function describeRow(answer: RowAnswer, { nth, from, row: message }: WhyFlags): string {
  const { output, row, records, steps, unbounded, ties, notes } = answer;
  const place = placeOf(answer);
  const which = nth === undefined ? 'the last' : `number ${figure(nth)}`;
  const read = from === undefined ? 'all history was read' : 'history was read from --from on';
  return paragraphs(
    [`The row of ${output}${place && ` (${place})`}:`, `  ${brief(row, MOST.answer)}`],
    [`It rests on ${counted(records.length, 'record')}:`, ...indented(recordLines(records))],
    ['Step by step:', ...indented(stepLines(steps, 'last'))],
    [
      ...(unbounded.length > 0
        ? [`The state of ${new Intl.ListFormat('en-GB').format(unbounded)} reaches back without limit, so ${read}.`]
        : []),
      ...(ties > 1 && !message
        ? [`It is ${which} of ${figure(ties)} rows that fit the question. Choose another with --nth.`]
        : []),
      ...notes,
    ],
  );
}

function outcomeLines(outcome: Outcome): string[] {
  const { rows, own } = outcome;
  const [step, [first]] = [named(outcome), rows];
  const later = counted(rows.length - Number(own), own ? 'later row' : 'row');
  const what = !own ? `${later} that it is part of` : rows.length > 1 ? `it, and ${later} that it is part of` : 'it';
  const shown = first ? indented([rowLine(first), ...stateLines(outcome.state)]) : [];
  switch (outcome.kind) {
    case 'dropped':
      return [`${step} dropped ${what}:`, ...shown];
    case 'duplicate':
      return [`${step} dropped ${what}, as a duplicate:`, ...shown];
    case 'unmatched':
      return [`${step} found no partner for ${what}:`, ...shown];
    case 'kept':
      return [`${step} took in ${what}, but gave no row that rests on that:`, ...shown];
    case 'rejected':
      return [`${step} rejected ${what}: ${outcome.reason}`, ...shown];
    case 'late': {
      const [by, more] = [outcome.watermark - first.time, outcome.shortBy].map(formatDuration);
      const why = `The watermark was at ${when(outcome.watermark)}, and ${more} more grace would have kept it.`;
      return [`${step} dropped ${what}, since it was late by ${by}. ${why}`, ...shown];
    }
    case 'waiting': {
      const where = first.window ? `in the window ${spanOf(first.window)} of ${step}` : `in ${step}`;
      return [`It waits ${where}, until the watermark goes from ${when(outcome.watermark)} to ${when(outcome.until)}.`];
    }
  }
}

export function describeRecord(
  { output, record, rows, outcomes, steps, notes }: RecordAnswer,
  others: readonly string[],
): string {
  const list = (heading: string, own: readonly ShownRow[]) =>
    own.length === 0
      ? []
      : [
          `${heading} ${counted(own.length, 'row')} of ${output}:`,
          ...indented([
            ...own.slice(0, MOST.rows).map((row, index) => rowLine(row, index === 0 ? MOST.answer : undefined)),
            ...leftOut(own.length - MOST.rows, 'row'),
          ]),
        ];
  const { where } = record;
  const ended = outcomes.some(({ own }) => own) && !rows.some(({ own }) => own);
  return paragraphs(
    [`The record ${spellPosition(record)}${where ? ` (${where})` : ''}:`, `  ${brief(record.value, MOST.answer)}`],
    ...outcomes.filter(({ own }) => own).map(outcomeLines),
    list(
      ended ? 'Still, it is part of' : 'It is part of',
      rows.filter(({ pending }) => !pending),
    ),
    ...outcomes.filter(({ own }) => !own).map(outcomeLines),
    list(
      'If no more records came, it would be part of',
      rows.filter(({ pending }) => pending),
    ),
    rows.length === 0 ? [`It is part of no row of ${output}.`] : [],
    steps.length > 0 ? ['Step by step:', ...indented(stepLines(steps, 'first'))] : [],
    [...notes, ...(others.length > 0 ? [`To follow it to another output, add --output ${others.join(' or ')}.`] : [])],
  );
}
