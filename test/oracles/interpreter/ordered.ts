// The steps that take each key's rows in order. They get only the rows that are not late.
import { copy, derived, type Key, perKey, perKeyAndWindow, placed, type Row, same, unlessFault } from './rows.ts';

export function lastN(rows: Row[], length: number, ttl: number): Row[] {
  return perKey(rows).flatMap((ofKey) => {
    let run: unknown[] = [];
    return ofKey.flatMap((row, index) => {
      if (index > 0 && row.time >= ofKey[index - 1].time + ttl) run = [];
      run.push(row.value);
      return run.length < length ? [] : [{ ...row, value: run.slice(-length).map((value) => copy(value)) }];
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
    return ofKey.flatMap((row) => {
      const before = copy(state);
      const scored = () => [{ ...row, value: { value: row.value, ...copy(detector.next(state, copy(row.value))) } }];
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
    const step = {
      key,
      time: 0,
      window: undefined,
      headers: {},
      state: logic.initial(),
      setTimer(time: number) {
        timers.push(Math.max(Math.floor(time), step.time));
      },
      cancelTimer(time: number) {
        timers = timers.filter((other) => other !== time);
      },
      clear() {
        step.state = logic.initial();
        timers = [];
      },
    };
    const call = (handler: () => Iterable<unknown> | undefined, undo = () => {}) => {
      const before = copy({ state: step.state, timers });
      return unlessFault(
        () => Array.from(handler() ?? [], (value) => copy(value)),
        () => {
          [step.state, timers] = [before.state, before.timers];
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
          ...call(() => logic.onTimer?.(step)).map((value, at) => derived(id, key, time, undefined, value, at)),
        );
      }
    };

    for (const row of ofKey) {
      fireBefore(row.time);
      if (row.time >= expiry) step.clear();
      const earlier = expiry;
      expiry = row.time + ttl;
      Object.assign(step, { time: row.time, headers: copy(row.headers) });
      const values = call(
        () => logic.onRecord(copy(row.value), step),
        () => (expiry = earlier),
      );
      results.push(...values.map((value, at) => ({ ...placed(row, at), value, window: undefined })));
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
        const results = Object.entries(fields).map(([name, [length, aggregator]]) => {
          const recent = [...taken, row].filter(({ time }) => time > row.time - length);
          const state = recent.reduce((sofar, { value }) => aggregator.add(sofar, copy(value)), aggregator.create());
          return [name, aggregator.result(state)];
        });
        taken.push(row);
        return [{ ...row, value: { value: row.value, ...Object.fromEntries(results) } }];
      }),
    );
  });
}
