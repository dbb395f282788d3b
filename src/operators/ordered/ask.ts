// `index` and `ask`. Every lane hears every query and answers for its own keys; the answers then meet in one lane.

import { map, tap } from 'rxjs';
import { clone } from '../../base/clone.ts';
import { messageOf, preview } from '../../base/errors.ts';
import type { Key } from '../../base/values.ts';
import type { PlanStep, StepOf } from '../../dsl/plan.ts';
import { fifoStore, valuesStore } from '../../state/declared.ts';
import { compareKeys, keyText } from '../../state/keys.ts';
import { causeOnly, queryAndIndex } from '../lineage/streams.ts';
import { type Arrivals, AS_OF, wholeFirst } from '../runtime/arrivals.ts';
import { broadcast, byKey, type StepDefinition } from '../runtime/definition.ts';
import type { Head, Pipe, StepContext } from '../runtime/operator.ts';
import { ordered } from '../runtime/ordered.ts';
import { settled } from '../runtime/results.ts';
import { childRow, NEVER_LATE, type Row } from '../runtime/row.ts';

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
  /** What a structure threw on it. The query is rejected once, where the answers meet. */
  failure?: string;
}

type Structures = Map<string, { key: Key | undefined; state: unknown; size: number }>;

const VALUES = fifoStore<[time: number, key: Key | null, value: unknown]>('values', (a, b) => a[0] - b[0], {
  keyOf: ([, key]) => key ?? undefined,
});
/** The queries that only some lanes have answered so far. It is empty while no shuffle batch is on its way. */
const GATHERING = valuesStore<{ heard: number; answers: Answer[]; failure?: string }>('answers', { scope: 'lane' });

/** No query is late: one that is behind its partition's watermark is answered as of that watermark. */
function poseQueries(): Pipe {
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
function answerQueries(context: StepContext, { structure, keep }: StepOf<'index'>, arrivals: Arrivals): Head {
  const values = context.open(VALUES);
  const structures: Structures = new Map();
  // Values are read again only to expire them, after a throw, after a restart, which throw-away state never sees, or
  // for `latest`.
  const readAgain = keep < Infinity || context.rejects || context.durable || arrivals === AS_OF;

  const add = (key: Key | undefined, value: unknown, into = structures) => {
    const name = keyText(key);
    const held = into.get(name) ?? { key, state: structure.create(), size: 0 };
    held.state = structure.add(held.state, clone(value));
    if (held.size++ === 0) into.set(name, held);
  };

  const rebuild = (key: Key | undefined) => {
    structures.delete(keyText(key));
    for (const [, each, value] of values.scan()) if (compareKeys(each ?? undefined, key) === 0) add(key, value);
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

  const answer = (query: unknown, from = structures): Answer[] =>
    [...from.values()].map(({ key, state }) => ({
      key: clone(key),
      answer: clone(settled(structure.answer(state, clone(query)))),
    }));

  /**
   * The structures with the values that still wait, because the pipeline's own queries have not come as far. Those may
   * yet ask for an earlier time, so this is a copy, which stands until the next row arrives.
   */
  const latest = (waiting: Iterable<Row>): Structures => {
    const ahead = [...waiting];
    if (ahead.length === 0 || !readAgain) return structures;
    const [copy, since] = [new Map(), (ahead.at(-1) as Row).time - keep];
    for (const [time, key, value] of values.scan()) if (time > since) add(key ?? undefined, value, copy);
    for (const { time, key, value } of ahead) {
      try {
        if (time > since && context.laneOf(key) === context.lane) add(key, value, copy);
      } catch {
        // The run deals with it when its turn comes.
      }
    }
    return copy;
  };
  let copied: Structures | undefined;
  const onOpen = (waiting: (port: number) => Iterable<Row>) =>
    context.answerWith((query) => {
      copied ??= latest(waiting(1));
      return answer(query, copied);
    });

  for (const [, key, value] of values.scan()) add(key ?? undefined, value);

  const onRow = (row: Row, out: Row[], port: number) => {
    if (keep < Infinity && (port === 1 || arrivals === AS_OF)) expire(row.time);
    if (port === 1) {
      if (context.laneOf(row.key) !== context.lane) return;
      try {
        add(row.key, row.value);
      } catch (error) {
        if (context.rejects) rebuild(row.key);
        throw error;
      }
      if (readAgain) values.push([row.time, row.key ?? null, row.value]);
      return;
    }
    const asked = row.value as Asked;
    try {
      asked.answers = answer(asked.query);
    } catch (error) {
      if (!context.rejects) throw context.stopped(error, `on the query ${preview(asked.query)}`);
      asked.failure = messageOf(error);
    }
    out.push(row);
  };
  const head = ordered(context, { onRow, onOpen }, arrivals);
  return (batches) =>
    head(
      batches.pipe(
        tap((ports) => {
          if (ports.some(({ rows }) => rows.length > 0)) copied = undefined;
        }),
      ),
    );
}

/** Emits a query once every lane's answers to it are here, with the answers in the order of their keys. */
function gatherAnswers({ open, lanes, failed }: StepContext): Head {
  const gathering = open(GATHERING);
  return map(([{ rows, progress }]) => {
    const out: Row[] = [];
    for (const row of rows) {
      const { query, time, watermark, answers: own, failure: thrown } = row.value as Asked;
      const name = keyText([row.input, row.partition, row.offset, row.place]);
      const before = gathering.get(name);
      const [heard, answers] = [(before?.heard ?? 0) + 1, own.concat(before?.answers ?? [])];
      const [failure] = [thrown, before?.failure].sort();
      if (heard < lanes) {
        gathering.set(name, { heard, answers, ...(failure !== undefined && { failure }) });
        continue;
      }
      gathering.delete(name);
      row.value = { query, answers: answers.sort((a, b) => compareKeys(a.key, b.key)) };
      row.time = time;
      row.watermark = watermark ?? NEVER_LATE;
      if (failure === undefined) out.push(row);
      else failed(new Error(failure), childRow(row, query, ''));
    }
    return { rows: out, progress };
  });
}

/** Its stage is added by each `ask`, which needs the index as of its own queries' times. */
export const indexStep: StepDefinition<'index'> = {
  plan: (step, planner) => planner.inTime(step),
  routes: (ofStage) => ofStage.slice(1),
  reach: ({ keep }) => ({ back: keep }),
};

export const askStep: StepDefinition<'ask'> = {
  passesLate: true,
  routes: () => ['broadcast', 'forward'],
  references: ({ inputs }) => [inputs[1]],
  plan(step, planner) {
    const [queries, index] = step.inputs as [PlanStep, StepOf<'index'>];
    const ordinal = planner.steps.filter((each) => each.kind === 'ask' && each.inputs[1] === index).indexOf(step);
    const id = `${planner.idOf(index)}${ordinal === 0 ? '' : `/${ordinal + 1}`}`;
    const whole = planner.traits.takesSideFirst(step);
    // Of an index that is taken whole, `keep` counts back from the last record of any key, so every lane must see that.
    const toIndex = whole && index.keep < Infinity ? broadcast : byKey;
    // At a cut, all lanes must have answered the same queries.
    const indexed = { ...toIndex(planner.flowOf(index)), inStep: true };
    const ports = [broadcast(planner.pipe(planner.flowOf(queries), step, poseQueries)), indexed];
    const create = (context: StepContext) => answerQueries(context, index, whole ? wholeFirst(1) : AS_OF);
    const traced = { lineage: () => queryAndIndex(index.keep, whole), acrossKeys: true };
    const answers = planner.stage(index, ports, { id, ordered: true, stores: [VALUES], ...traced, create });
    return planner.stage(step, [byKey(answers)], {
      id: `${id}/answers`,
      stores: [GATHERING],
      lineage: () => causeOnly(),
      create: gatherAnswers,
    });
  },
};
