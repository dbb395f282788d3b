import { ThalwegError } from '../base/errors.ts';
import { below, seeded } from '../base/random.ts';
import type { Item, Source } from './source.ts';

/** An item with its number in the source, and the number of the pass that gave it. */
export type Numbered = readonly [item: Item, index: number, pass: number];

export interface Order {
  loop?: boolean;
  random?: boolean;
  seed?: number;
}

const AT_ONCE = 5000;

async function* inTurn(source: Source, loop: boolean, signal: AbortSignal): AsyncIterable<Numbered[]> {
  for (let pass = 0; ; pass++) {
    let index = 0;
    for await (const items of source.pass(signal)) yield items.map((item) => [item, index++, pass]);
    if (!loop || index === 0) return;
  }
}

/** Holds the source in memory, and deals each pass by Fisher and Yates's shuffle. */
async function* fromMemory(source: Source, order: Order, signal: AbortSignal): AsyncIterable<Numbered[]> {
  const all: Numbered[] = [];
  for await (const items of inTurn(source, false, signal)) all.push(...items);
  const random = seeded(order.seed ?? 1);
  for (let pass = 0; all.length > 0 && (pass === 0 || order.loop); pass++) {
    for (let at = order.random ? all.length - 1 : 0; at > 0; at--) {
      const other = below(random, at + 1);
      [all[at], all[other]] = [all[other], all[at]];
    }
    for (let at = 0; at < all.length; at += AT_ONCE) {
      yield all.slice(at, at + AT_ONCE).map(([item, index]) => [item, index, pass]);
    }
  }
}

export function inOrder(source: Source, order: Order, signal: AbortSignal): AsyncIterable<Numbered[]> {
  if (order.random && source.endless) {
    throw new ThalwegError('usage', "A source without an end can't be shuffled.", 'Leave out --random.');
  }
  const needsMemory = order.random || (order.loop && source.once && !source.endless);
  return needsMemory ? fromMemory(source, order, signal) : inTurn(source, order.loop ?? false, signal);
}
