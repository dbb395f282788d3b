// `index` and `ask`. Every lane hears every query and answers for its own keys; the answers then meet in one lane.

import { clone } from '../../base/clone.ts';
import { preview } from '../../base/errors.ts';
import type { Key } from '../../base/values.ts';
import type { StepOf } from '../../dsl/plan.ts';
import { Fifo } from '../../state/fifo.ts';
import { compareKeys, keyText, laneOf } from '../../state/keys.ts';
import { type Arrivals, AS_OF } from '../runtime/arrivals.ts';
import type { Head, Pipe, StepContext } from '../runtime/operator.ts';
import { ordered } from '../runtime/ordered.ts';
import { settled } from '../runtime/results.ts';
import { NEVER_LATE, type Row } from '../runtime/row.ts';
import { map, tap } from '../runtime/rx.ts';

interface Answer {
  key: Key | undefined;
  answer: unknown;
}

/** A query on its way, with the time and the watermark that its row had. */
interface Asked {
  query: unknown;
  time: number;
  watermark: number | null;
  answers: Answer[];
}

/** No query is late: one that is behind its partition's watermark is answered as of that watermark. */
export function poseQueries(): Pipe {
  return tap(({ rows }) => {
    for (const row of rows) {
      const { value: query, time, watermark } = row;
      row.value = { query, time, watermark: watermark === NEVER_LATE ? null : watermark, answers: [] } satisfies Asked;
      row.time = Math.max(time, watermark);
      row.watermark = NEVER_LATE;
    }
  });
}

/**
 * Keeps a structure for each key of port 1, and has all of them answer each query of port 0.
 * The structures are in memory only. The store holds their values, from which they are built again after a restart.
 */
export function answerQueries(context: StepContext, { structure, keep }: StepOf<'index'>, arrivals: Arrivals): Head {
  const values = new Fifo<[time: number, key: Key | null, value: unknown]>(context.store, context.id, 'values');
  const structures = new Map<string, { key: Key | undefined; state: unknown; size: number }>();
  // Values are read again only to expire them, or after a restart, which throw-away state never sees.
  const readAgain = keep < Infinity || context.store.lasts;

  const add = (key: Key | undefined, value: unknown) => {
    const name = keyText(key);
    const held = structures.get(name) ?? { key, state: structure.create(), size: 0 };
    held.state = structure.add(held.state, clone(value));
    if (held.size++ === 0) structures.set(name, held);
  };

  const expire = (now: number) => {
    for (let first = values.peek(); first && first[0] + keep <= now; first = values.peek()) {
      values.shift();
      const name = keyText(first[1] ?? undefined);
      const held = structures.get(name);
      if (held && --held.size > 0) held.state = structure.remove(held.state, first[2]);
      else structures.delete(name);
    }
  };

  const answer = (query: unknown): Answer[] =>
    [...structures.values()].map(({ key, state }) => ({
      key: clone(key),
      answer: clone(settled(structure.answer(state, clone(query)))),
    }));

  for (const [, key, value] of values.scan()) add(key ?? undefined, value);
  context.answerWith(answer);

  const onRow = (row: Row, out: Row[], port: number) => {
    if (keep < Infinity && (port === 1 || arrivals === AS_OF)) expire(row.time);
    if (port === 1) {
      if (laneOf(row.key, context.lanes) !== context.lane) return;
      add(row.key, row.value);
      if (readAgain) values.push([row.time, row.key ?? null, row.value]);
      return;
    }
    const asked = row.value as Asked;
    try {
      asked.answers = answer(asked.query);
    } catch (error) {
      // The other lanes have answered, so the query can't be set aside.
      throw context.stopped(error, `on the query ${preview(asked.query)}`);
    }
    out.push(row);
  };
  return ordered(context, { onRow }, arrivals);
}

/** Emits a query once every lane's answers to it are here, with the answers in the order of their keys. */
export function gatherAnswers({ id, store, lanes }: StepContext): Head {
  const gathering = store.keyspace<{ heard: number; answers: Answer[] }>(id, 'answers');
  return map(([{ rows, progress }]) => {
    const out: Row[] = [];
    for (const row of rows) {
      const { query, time, watermark, answers: own } = row.value as Asked;
      const name = keyText([row.input, row.partition, row.offset, row.place]);
      const before = gathering.get(name);
      const [heard, answers] = [(before?.heard ?? 0) + 1, own.concat(before?.answers ?? [])];
      if (heard < lanes) {
        gathering.set(name, { heard, answers });
        continue;
      }
      gathering.delete(name);
      row.value = { query, answers: answers.sort((a, b) => compareKeys(a.key, b.key)) };
      row.time = time;
      row.watermark = watermark ?? NEVER_LATE;
      out.push(row);
    }
    return { rows: out, progress };
  });
}
