// The steps that take each key's rows in order. They get only the rows that are not late.
import {
  copy,
  derived,
  type Key,
  perKey,
  perKeyAndWindow,
  placed,
  type Row,
  same,
  unlessFault,
  using,
} from './rows.ts';

export function lastN(rows: Row[], length: number, ttl: number): Row[] {
  return perKey(rows).flatMap((ofKey) => {
    let run: Row[] = [];
    return ofKey.flatMap((row, index) => {
      if (index > 0 && row.time >= ofKey[index - 1].time + ttl) run = [];
      run.push(row);
      const last = run.slice(-length);
      return run.length < length ? [] : [{ ...using(row, ...last), value: last.map(({ value }) => copy(value)) }];
    });
  });
}

export function distinct(rows: Row[], by: (value: any) => Key, within: number): Row[] {
  return perKeyAndWindow(rows).flatMap((group) => {
    const kept: Row[] = [];
    for (const row of group) {
      const repeats = (first: Row) =>
        row.time <= first.time + within && same(by(copy(first.value)), by(copy(row.value)));
      if (!kept.some(repeats)) kept.push(row);
    }
    return kept;
  });
}

export function detect(rows: Row[], detector: any): Row[] {
  return perKey(rows).flatMap((ofKey) => {
    let state = detector.create();
    const learnt: Row[] = [];
    return ofKey.flatMap((row) => {
      const before = copy(state);
      const scored = () => {
        const value = { value: row.value, ...copy(detector.next(state, copy(row.value))) };
        learnt.push(row);
        return [{ ...using(row, ...learnt), value }];
      };
      return unlessFault(scored, () => (state = before));
    });
  });
}

export function stateful(id: string, rows: Row[], logic: any, ttl: number): Row[] {
  return perKey(rows).flatMap((ofKey) => {
    const { key } = ofKey[0];
    const results: Row[] = [];
    let timers: number[] = [];
    let expiry = Infinity;
    // The key has no state until the logic looks at it, and remembers no row while it has neither state nor timers.
    let held: { state: unknown } | undefined;
    let remembered: Row[] = [];
    const step = {
      key,
      time: 0,
      window: undefined,
      headers: {},
      get state() {
        held ??= { state: logic.initial() };
        return held.state;
      },
      set state(state) {
        held = { state };
      },
      setTimer(time: number) {
        timers.push(Math.max(Math.floor(time), step.time));
      },
      cancelTimer(time: number) {
        timers = timers.filter((other) => other !== time);
      },
      clear() {
        held = undefined;
        timers = [];
      },
    };
    const call = (handler: () => Iterable<unknown> | undefined, undo = () => {}) => {
      const before = copy({ held, timers });
      return unlessFault(
        () => Array.from(handler() ?? [], (value) => copy(value)),
        () => {
          [held, timers] = [before.held, before.timers];
          undo();
        },
      );
    };
    const fireBefore = (limit: number) => {
      while (Math.min(...timers) < Math.min(limit, expiry)) {
        const time = Math.min(...timers);
        timers = timers.filter((other) => other !== time);
        Object.assign(step, { time, headers: {} });
        results.push(
          ...call(() => logic.onTimer?.(step)).map((value, at) =>
            using(derived(id, key, time, undefined, value, at), ...remembered),
          ),
        );
      }
    };

    for (const row of ofKey) {
      fireBefore(row.time);
      if (row.time >= expiry) step.clear();
      if (!held && timers.length === 0) remembered = [];
      remembered.push(row);
      const earlier = expiry;
      expiry = row.time + ttl;
      Object.assign(step, { time: row.time, headers: copy(row.headers) });
      const values = call(
        () => logic.onRecord(copy(row.value), step),
        () => {
          expiry = earlier;
          remembered.pop();
        },
      );
      results.push(
        ...values.map((value, at) => ({ ...using(placed(row, at), ...remembered), value, window: undefined })),
      );
    }
    fireBefore(Infinity);
    return results;
  });
}

/** Aggregates the whole stretch anew for every row. */
export function trailing(rows: Row[], fields: Record<string, [number, any]>): Row[] {
  return perKey(rows).flatMap((ofKey) => {
    const taken: Row[] = [];
    return ofKey.flatMap((row) =>
      unlessFault(() => {
        const aggregated: Row[] = [];
        const results = Object.entries(fields).map(([name, [length, aggregator]]) => {
          const recent = [...taken, row].filter(({ time }) => time > row.time - length);
          aggregated.push(...recent);
          const state = recent.reduce((sofar, { value }) => aggregator.add(sofar, copy(value)), aggregator.create());
          return [name, aggregator.result(state)];
        });
        taken.push(row);
        return [{ ...using(row, ...aggregated), value: { value: row.value, ...Object.fromEntries(results) } }];
      }),
    );
  });
}
