import { setImmediate as breathe, setTimeout as sleep } from 'node:timers/promises';
import { ThalwegError } from '../base/errors.ts';
import { checkOutputs, destinationOf } from '../connectors/locations.ts';
import { Undecodable } from '../formats/undecodable.ts';
import { type EndSettings, Ends, isGenerated, kindOf } from './ends.ts';
import { messageOf, recordOf, timesOf } from './message.ts';
import { inOrder, type Numbered, type Order } from './order.ts';
import { Outlet } from './outlet.ts';
import { Playback, TokenBucket } from './pacing.ts';
import type { Item, Source } from './source.ts';

export interface FeedOptions extends EndSettings, Order {
  /** Plays the records at this multiple of the pace of their own times. */
  speed?: number;
  /** Where bad records go. Without it, the first one stops the feed. */
  rejected?: string;
  /** Stops the feed in good order. */
  signal: AbortSignal;
}

export interface FeedSummary {
  sent: number;
  rejected: number;
  /** From the first record to the last one's arrival. */
  seconds: number;
}

/** Waits are at least this long, so that a high rate is sent in batches. No timer can be longer than the other. */
const [SHORTEST_WAIT, LONGEST_WAIT] = [5, 2 ** 30];

function reject({ read }: Item, { reason }: Undecodable, index: number, sent: number, rejects: Outlet | undefined) {
  const where = read?.slice.locate(read.index) ?? `Record ${index + 1}`;
  if (!rejects) {
    const remedy = `Fix it, or keep such records aside with --rejected rejected.ndjson. Records before it: ${sent}.`;
    throw new ThalwegError('input', `${where}: ${reason}${reason.endsWith('?') ? '' : '.'}`, remedy);
  }
  const text = read && Buffer.from(read.slice.bytes(read.index)).toString();
  rejects.add({
    value: { where, reason, text },
    key: undefined,
    headers: undefined,
    time: 0,
    partition: 0,
    offset: index,
  });
}

async function pour(
  lists: AsyncIterable<Numbered[]>,
  target: { outlet: Outlet; rejects: Outlet | undefined; kind: ReturnType<typeof kindOf> },
  options: FeedOptions,
  onStart: () => void,
): Promise<void> {
  const { outlet, rejects, kind } = target;
  const { rate, speed, count = Infinity, signal } = options;
  const bucket = rate === undefined ? undefined : new TokenBucket(rate);
  const playback = speed === undefined ? undefined : new Playback(speed);
  const waitFor = async (ask: () => number) => {
    await outlet.flush();
    for (let wait = ask(); wait > 0; wait = ask()) {
      await sleep(Math.min(Math.max(wait, SHORTEST_WAIT), LONGEST_WAIT), undefined, { signal });
    }
  };

  let round = 0;
  let times = timesOf(options);
  for await (const list of lists) {
    const before = outlet.count;
    for (const [item, index, pass] of list) {
      if (pass > round) {
        playback?.rewind();
        times = timesOf(options);
      }
      round = pass;
      const message = messageOf(item, options, times);
      if (message instanceof Undecodable) {
        if (pass > 0) continue;
        if (!rejects) await outlet.flush();
        reject(item, message, index, outlet.count, rejects);
        continue;
      }
      if (outlet.count === 0) await outlet.ready(item.value).then(onStart);
      if (playback) {
        const { time } = message;
        if (time === undefined)
          throw new ThalwegError('usage', '--speed needs times.', 'Name their column with --time.');
        if (playback.take(performance.now(), time) > 0) await waitFor(() => playback.take(performance.now(), time));
      }
      if (bucket && bucket.take(performance.now()) > 0) await waitFor(() => bucket.take(performance.now()));
      outlet.add(recordOf(message, { sequence: outlet.count, index }, options, kind));
      if (outlet.count >= count) return;
    }
    await Promise.all([outlet.flush(), rejects?.flush()]);
    // Looping over nothing but bad records would never end.
    if (round > 0 && before === 0 && outlet.count === 0) return;
    // A generator and a file need never wait, and a signal would then go unheard.
    await breathe(undefined, { signal });
  }
}

/** Sends a source's records to a target, and keeps no state: a second feed sends them again. */
export async function feed(from: string, to: string, options: FeedOptions): Promise<FeedSummary> {
  const { rejected, signal } = options;
  await checkOutputs(isGenerated(from) ? [] : [from], rejected === undefined ? [to] : [to, rejected]);
  const ends = new Ends(options);
  const fresh = { mark: undefined, durable: false };
  const outlet = new Outlet(async (first) => (await ends.target(to, first)).open(fresh));
  const rejects =
    rejected === undefined
      ? undefined
      : new Outlet(async () => (await destinationOf(rejected, { settings: {} })).open(fresh));
  let source: Source | undefined;
  let began: number | undefined;
  try {
    source = await ends.source(from);
    const paced = from === 'host' ? { ...options, rate: undefined } : options;
    await pour(inOrder(source, options, signal), { outlet, rejects, kind: kindOf(to) }, paced, () => {
      began = performance.now();
    }).catch((error) => {
      if (!signal.aborted || error instanceof ThalwegError) throw error;
    });
    await Promise.all([outlet.flush(true), rejects?.flush(true)]);
    const seconds = began === undefined ? 0 : (performance.now() - began) / 1000;
    return { sent: outlet.count, rejected: rejects?.count ?? 0, seconds };
  } finally {
    await Promise.allSettled([outlet.close(), rejects?.close(), source?.close?.()]);
    await ends.close();
  }
}
