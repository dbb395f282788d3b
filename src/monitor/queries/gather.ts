// Queries of the whole application: this instance's own answer, with those of the instances that hold the other lanes.
import type { Key } from '../../base/values.ts';
import type { RunView } from '../../engine/inspect/probe.ts';
import {
  type Answers,
  askIndex,
  type Entries,
  HeldElsewhere,
  readEntries,
  type Selection,
} from '../../engine/inspect/queries.ts';
import { compareKeys } from '../../state/keys.ts';
import { askPeer, CannotAsk, lanesAreMoving } from '../peers.ts';
import { Refusal } from '../refusal.ts';
import type { RunMonitor } from '../run-monitor.ts';

/** Less than a client waits, so that an instance that hangs is named. */
const PATIENCE = 8000;

const byKey = (a: { key?: Key }, b: { key?: Key }) => compareKeys(a.key, b.key);

/** Asks the holders of other lanes. Those that can't be asked are left `elsewhere`. */
async function fromHolders<Q extends Parameters<typeof askPeer>[2]>(
  monitor: RunMonitor,
  holders: readonly string[],
  question: Q,
  signal: AbortSignal,
) {
  const { job, lanes: count, holderOf } = monitor.probe.runView as RunView;
  const holderByLane = Array.from({ length: count }, (_, lane) => holderOf(lane));
  const patience = new AbortController();
  const timer = setTimeout(() => patience.abort(), PATIENCE);
  const bounded = AbortSignal.any([signal, patience.signal]);
  const elsewhere = new Map<string, string>();
  const asking = holders.map(async (address) => {
    try {
      const { answer, lanes } = await askPeer(monitor, { address, group: job.app }, question, bounded);
      // With any other lanes than this instance thinks it has, some keys would be missing or counted twice.
      if (holderByLane.some((holder, lane) => (holder === address) !== lanes.includes(lane))) throw lanesAreMoving();
      return [answer];
    } catch (error) {
      if (!(error instanceof CannotAsk)) throw error;
      elsewhere.set(address, error.message);
      return [];
    }
  });
  return { parts: (await Promise.all(asking).finally(() => clearTimeout(timer))).flat(), elsewhere };
}

/** One key whose holder can't be asked is refused with that holder's address. */
export async function readEverywhere(
  monitor: RunMonitor,
  store: string,
  selection: Selection & { limit: number },
  signal: AbortSignal,
): Promise<Entries> {
  const question = { kind: 'read', store, selection } as const;
  const own = await readEntries(monitor.probe, store, selection, signal).catch((error) => {
    if (error instanceof HeldElsewhere) return { entries: [], more: false, elsewhere: [error.holder] };
    throw error;
  });
  const { parts, elsewhere } = await fromHolders(monitor, own.elsewhere, question, signal);
  for (const [holder, why] of 'key' in selection ? elsewhere : [])
    throw new Refusal(421, `That key is held by ${holder}, which ${why}. Ask that instance.`, holder);
  const entries = [own, ...parts].flatMap((part) => part.entries).sort(byKey);
  return {
    entries: entries.slice(0, selection.limit),
    more: entries.length > selection.limit || [own, ...parts].some(({ more }) => more),
    elsewhere: [...elsewhere.keys()],
  };
}

export async function askEverywhere(
  monitor: RunMonitor,
  index: string,
  query: unknown,
  signal: AbortSignal,
): Promise<Answers> {
  const own = await askIndex(monitor.probe, index, query, signal);
  const { parts, elsewhere } = await fromHolders(monitor, own.elsewhere, { kind: 'ask', index, query }, signal);
  return { answers: [own, ...parts].flatMap(({ answers }) => answers).sort(byKey), elsewhere: [...elsewhere.keys()] };
}
