import {
  contextOf,
  copy,
  derived,
  END,
  inOrder,
  perKey,
  perKeyAndWindow,
  placed,
  type Row,
  type Span,
  same,
  spanKey,
  unlessFault,
  using,
} from './rows.ts';

export type Windows =
  | { kind: 'fixed'; size: number; advance: number; offset: number; copies: boolean }
  | { kind: 'session'; gap: number; max: number }
  | { kind: 'months'; months: number }
  | { kind: 'all' };

export const tumbling = (size: number, { offset = 0 } = {}): Windows => ({
  kind: 'fixed',
  size,
  advance: size,
  offset,
  copies: false,
});
export const hopping = (size: number, advance: number): Windows => ({
  kind: 'fixed',
  size,
  advance,
  offset: 0,
  copies: true,
});
export const session = (gap: number, { max = Infinity } = {}): Windows => ({ kind: 'session', gap, max });
export const calendar = (unit: string): Windows => ({ kind: 'months', months: unit === 'month' ? 1 : 12 });
export const all = (): Windows => ({ kind: 'all' });

/** Tries every millisecond at which a window that holds `time` could start. */
export function spansAt(time: number, windows: Exclude<Windows, { kind: 'session' }>): Span[] {
  if (windows.kind === 'all') return [{ start: -END, end: END }];
  if (windows.kind === 'months') {
    const [year, month] = [new Date(time).getUTCFullYear(), windows.months === 1 ? new Date(time).getUTCMonth() : 0];
    // The last window ends beyond what a Date can hold. The calendar repeats every 400 years.
    const startOf = (each: number) => Date.UTC(year - 400, each) + 146_097 * 86_400_000;
    return [{ start: startOf(month), end: startOf(month + windows.months) }];
  }
  const spans: Span[] = [];
  for (let start = time - windows.size + 1; start <= time; start++) {
    if ((start - windows.offset) % windows.advance === 0) spans.push({ start, end: start + windows.size });
  }
  return spans;
}

export function sessions(rows: Row[], { gap, max }: { gap: number; max: number }): Row[] {
  return perKey(rows).flatMap((ofKey) => {
    let window: Span | undefined;
    return ofKey.map((row) => {
      if (!window || row.time >= window.end) window = { start: row.time, end: 0 };
      // The rows of a session share this object, so all of them get its final end.
      window.end = Math.min(row.time + gap, window.start + max);
      return { ...row, window };
    });
  });
}

export type Fold = (values: unknown[]) => unknown;

export function finalResults(step: string, rows: Row[], fold: Fold): Row[] {
  return perKeyAndWindow(rows).map((group) => {
    const { key, window } = group[0] as Row & { window: Span };
    return using(derived(step, key, window.end - 1, window, fold(group.map((row) => copy(row.value)))), ...group);
  });
}

/** Folds each prefix from its start. */
export function runningResults(rows: Row[], fold: Fold): Row[] {
  return perKeyAndWindow(rows).flatMap((group) =>
    group.map((row, index) => ({
      ...using(row, ...group.slice(0, index)),
      headers: {},
      value: fold(group.slice(0, index + 1).map((each) => copy(each.value))),
    })),
  );
}

/** Finds each row's session anew among the rows up to it. A row that `fold` throws on has been left out. */
export function growingSessions(rows: Row[], windows: { gap: number; max: number }, fold: Fold): Row[] {
  return perKey(rows).flatMap((ofKey) =>
    ofKey.flatMap((row, index) => {
      const [before, now] = [index, index + 1].map((end) => sessions(ofKey.slice(0, end), windows));
      const [was, window] = [before.at(-1)?.window, now[index].window as Span];
      const members = now.filter((each) => each.window === window);
      const [value, made] = [fold(members.map((each) => copy(each.value))), using(row, ...members)];
      const result = { ...placed(made, 1), headers: {}, window, value };
      const grew = was?.start === window.start && was.end < window.end;
      return grew ? [{ ...placed(made, 0), headers: {}, window: was, value: null }, result] : [result];
    }),
  );
}

export function processed(
  step: string,
  rows: Row[],
  sides: Record<string, Row[]>,
  fn: (values: unknown[], context: object) => Iterable<unknown>,
): Row[] {
  return perKeyAndWindow(rows).flatMap((group) => {
    const { key, window } = group[0] as Row & { window: Span };
    const within = (of: Row[]) => inOrder(of.filter((row) => same(spanKey(row), spanKey(group[0]))));
    const values = (of: Row[]) => within(of).map((row) => copy(row.value));
    const given = [group, ...Object.values(sides)].flatMap(within);
    const beside = Object.entries(sides).map(([name, side]) => [name, values(side)]);
    const context = { ...contextOf(derived(step, key, window.end - 1, window, null)), ...Object.fromEntries(beside) };
    return unlessFault(() =>
      Array.from(fn(values(group), context), (value, at) =>
        using(derived(step, key, window.end - 1, window, value, at), ...given),
      ),
    );
  });
}
