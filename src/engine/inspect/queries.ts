// Interactive queries. They see committed state only: a backend, which holds nothing else, or a lane in a visit.
import { messageOf, preview, ThalwegError } from '../../base/errors.ts';
import type { Key } from '../../base/values.ts';
import type { StepOf } from '../../dsl/plan.ts';
import { compareKeys, isKey } from '../../state/keys.ts';
import type { Store } from '../../state/store.ts';
import type { Topology } from '../plan/topology.ts';
import { type HeldLane, type Probe, type RunView, runHasEnded } from './probe.ts';
import { readStore } from './questions.ts';
import { type KeyRange, type StoreEntry, storeView } from './store-view.ts';

/** One key, or the keys from `from` up to but not including `to`. `limit` is 1000 entries unless it is given. */
export type Selection = KeyRange & { limit?: number };

export interface Entries<V = unknown> {
  /** In order of their keys. */
  entries: StoreEntry<V>[];
  /** Whether the limit left some out. */
  more: boolean;
  /** The instances that hold the other keys. */
  elsewhere: string[];
}

export interface Answers<A = unknown> {
  /** One from the structure of each key, in order of the keys. */
  answers: { key: Key | undefined; answer: A }[];
  /** The instances that hold the other structures. */
  elsewhere: string[];
}

export class HeldElsewhere extends ThalwegError {
  readonly holder: string;

  constructor(key: Key | undefined, holder: string) {
    super('state', `The key ${preview(key)} is held by ${holder}.`, 'Ask that instance.');
    this.holder = holder;
  }
}

/** Which of some lanes are here, and who has the rest. A lane that nobody runs would make an answer fall short. */
function whereAre(runView: RunView, lanes = [...Array(runView.lanes).keys()]) {
  const here = runView.held().filter(({ index }) => lanes.includes(index));
  const holders = lanes
    .filter((lane) => !here.some(({ index }) => index === lane))
    .map((lane) => {
      const holder = runView.holderOf(lane);
      if (holder) return holder;
      throw new ThalwegError(
        'state',
        `Lane ${lane} is not running yet. ${runView.unready() ?? ''}`.trim(),
        'Ask again.',
      );
    });
  return { here, elsewhere: [...new Set(holders)] };
}

function checkSelection(range: KeyRange, limit: number): void {
  for (const [name, value] of Object.entries(range)) {
    if (!['key', 'from', 'to'].includes(name) || (name !== 'key' && 'key' in range))
      throw new ThalwegError('usage', `"${name}" has no place in this query.`, 'Give key, or else from and to.');
    if (value !== undefined && !isKey(value))
      throw new ThalwegError(
        'usage',
        `${name} is ${preview(value)}.`,
        'Give text, a number, a boolean or a list of them.',
      );
  }
  if (!Number.isSafeInteger(limit) || limit < 1)
    throw new ThalwegError('usage', `limit is ${preview(limit)}.`, 'Give a whole number from 1 up.');
}

export async function readEntries(
  probe: Probe,
  store: string,
  { limit = 1000, ...range }: Selection = {},
  signal?: AbortSignal,
): Promise<Entries> {
  checkSelection(range, limit);
  const question = { kind: 'read', store, range, limit: limit + 1 } as const;
  const gather = async (runView: RunView, read: (lane: HeldLane) => Promise<StoreEntry[]>): Promise<Entries> => {
    storeView(runView.job.topology, store);
    const { here, elsewhere } = whereAre(runView, 'key' in range ? [runView.laneOf(range.key)] : undefined);
    if ('key' in range && elsewhere.length > 0) throw new HeldElsewhere(range.key, elsewhere[0]);
    const found = (await Promise.all(here.map(read))).flat().sort((a, b) => compareKeys(a.key, b.key));
    return { entries: found.slice(0, limit), more: found.length > limit, elsewhere };
  };

  const { runView, closed } = probe;
  if (closed || !runView?.held().every(({ committed }) => committed))
    return probe.visit((visited) => gather(visited, ({ inspect }) => inspect(question)), true, signal);
  // Durable state is read beside the run, and so even while that waits for its brokers.
  return gather(runView, ({ index, committed }) =>
    readStore(runView.job.topology, committed as Store, question).catch((cause) => {
      if (probe.closed) throw runHasEnded();
      if (!/^LEVEL_\w+_NOT_OPEN$/.test(cause?.code)) throw cause;
      throw new ThalwegError('state', `Lane ${index} closed during the query.`, 'Ask again.', { cause });
    }),
  );
}

/** The `index` steps that a run computes, by id. */
export function indexesOf({ plan, stages }: Topology): Map<string, { step: StepOf<'index'>; head: string }> {
  return new Map(
    stages.flatMap(({ step, head }) =>
      step.kind === 'index' && head ? [[plan.ids.get(step) as string, { step, head: head.id }]] : [],
    ),
  );
}

/** Call it only in a visit. */
export async function answersOf(runView: RunView, id: string, query: unknown): Promise<Answers> {
  const { topology } = runView.job;
  const indexes = indexesOf(topology);
  const index = indexes.get(id)?.head;
  if (index === undefined) {
    const remedy = indexes.size > 0 ? `Its indexes are ${[...indexes.keys()].join(', ')}.` : 'It computes none.';
    throw new ThalwegError('usage', `${topology.plan.name} has no index "${id}".`, remedy);
  }
  const { here, elsewhere } = whereAre(runView);
  const asked = await Promise.allSettled(here.map(({ inspect }) => inspect({ kind: 'ask', index, query })));
  const answers = asked.flatMap((each) => {
    if (each.status === 'fulfilled') return each.value;
    // A TypeError speaks of the index's variables, which mean nothing to whoever asks.
    const why = each.reason?.name === 'TypeError' ? 'It has the wrong shape.' : messageOf(each.reason);
    const problem = `The index ${id} can't answer the query ${preview(query)}. ${why}`;
    const remedy = 'Give a query like those that the pipeline passes to ask().';
    throw new ThalwegError('user-function', problem, remedy, { cause: each.reason });
  });
  return { answers: answers.sort((a, b) => compareKeys(a.key, b.key)), elsewhere };
}

export const askIndex = (probe: Probe, id: string, query: unknown, signal?: AbortSignal): Promise<Answers> =>
  probe.visit((runView) => answersOf(runView, id, query), false, signal);
