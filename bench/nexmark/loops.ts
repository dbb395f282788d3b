// What each query must end with, by plain loops over the events in order. Nothing here is shared with pipeline.ts.
import type { Auction, Bid, Events } from './events.ts';
import type { Query } from './pipeline.ts';

export interface Result {
  id: string;
  [field: string]: unknown;
}

/** The side input of query 13. */
export const SIDE = Array.from({ length: 10_000 }, (_, key) => ({ key, value: `row ${key}` }));

function groups<T, K>(all: Iterable<T>, keyOf: (item: T) => K): [K, T[]][] {
  const byKey = new Map<K, T[]>();
  for (const item of all) if (!byKey.get(keyOf(item))?.push(item)) byKey.set(keyOf(item), [item]);
  return [...byKey];
}

const byId = <T extends { id: number }>(all: Iterable<T>) => new Map(Array.from(all, (each) => [each.id, each]));
const total = (bids: Bid[]) => bids.reduce((sum, bid) => sum + bid.price, 0);
const windowOf = (time: number, size = 10_000) => Math.floor(time / size) * size;
const dateOf = (bid: Bid) => new Date(bid.dateTime).toISOString().split('T')[0];
const rankOf = (bid: Bid) => ['low', 'middle', 'high'][Number(bid.price >= 1e4) + Number(bid.price >= 1e6)];

/** A row for each bid for which `more` gives fields. */
const eachBid = (more: (bid: Bid) => object | false) => (events: Events) =>
  [...events.bid()].flatMap((bid): Result[] => {
    const fields = more(bid);
    return fields
      ? [{ id: `${bid.dateTime}`, auction: bid.auction, bidder: bid.bidder, price: bid.price, ...fields }]
      : [];
  });

function winners(events: Events): [Auction, Bid][] {
  const [auctions, best] = [byId(events.auction()), new Map<Auction, Bid>()];
  for (const bid of events.bid()) {
    const auction = auctions.get(bid.auction);
    if (!auction || bid.dateTime < auction.dateTime || bid.dateTime > auction.expires) continue;
    if (bid.price > (best.get(auction)?.price ?? 0)) best.set(auction, bid);
  }
  return [...best];
}

const statistics = (groupOf: (bid: Bid) => string) => (events: Events) =>
  [
    ...groups(events.bid(), (bid) => `${groupOf(bid)} all`),
    ...groups(events.bid(), (bid) => `${groupOf(bid)} ${rankOf(bid)}`),
  ].flatMap(([group, bids]) => [
    { id: `${group} bids`, count: bids.length },
    { id: `${group} bidders`, count: new Set(bids.map((bid) => bid.bidder)).size },
    { id: `${group} auctions`, count: new Set(bids.map((bid) => bid.auction)).size },
  ]);

export const LOOPS: Record<Query, (events: Events) => Result[]> = {
  q0: eachBid(({ extra }) => ({ extra })),
  q1: eachBid(({ price }) => ({ price: price * 0.908 })),
  q2: eachBid(({ auction }) => auction % 123 === 0 && {}),
  q3(events) {
    const [people, rows] = [byId(events.person()), [] as Result[]];
    for (const { id, seller, category } of events.auction()) {
      const { name, city, state = '' } = people.get(seller) ?? {};
      if (category === 10 && /OR|ID|CA/.test(state)) rows.push({ id: `${id}`, name, city, state });
    }
    return rows;
  },
  q4: (events) =>
    groups(winners(events), ([{ category }]) => category).map(([category, won]) => ({
      id: `${category}`,
      average: Math.floor(total(won.map(([, bid]) => bid)) / won.length),
    })),
  q5(events) {
    const windows = new Map<number, Map<number, number>>();
    for (const { auction, dateTime } of events.bid()) {
      for (let start = windowOf(dateTime, 2000); start + 10_000 > dateTime; start -= 2000) {
        const counts = windows.get(start) ?? new Map<number, number>();
        windows.set(start, counts.set(auction, (counts.get(auction) ?? 0) + 1));
      }
    }
    return [...windows].map(([start, counts]) => {
      const [[auction, count]] = [...counts].sort((a, b) => b[1] - a[1] || a[0] - b[0]);
      return { id: `${start}`, auction, count };
    });
  },
  q6: (events) =>
    groups(winners(events), ([{ seller }]) => seller).map(([seller, won]) => {
      const last = won
        .sort(([a, bidOfA], [b, bidOfB]) => b.expires - a.expires || bidOfA.bidder - bidOfB.bidder)
        .slice(0, 10);
      return { id: `${seller}`, average: total(last.map(([, bid]) => bid)) / last.length };
    }),
  q7(events) {
    const best = new Map<number, Result & { price: number }>();
    for (const { auction, bidder, price, dateTime } of events.bid()) {
      const start = windowOf(dateTime);
      if (price > (best.get(start)?.price ?? 0)) best.set(start, { id: `${start}`, auction, bidder, price });
    }
    return [...best.values()];
  },
  q8(events) {
    const opened = new Set(Array.from(events.auction(), ({ seller, dateTime }) => `${seller} ${windowOf(dateTime)}`));
    return [...events.person()]
      .filter(({ id, dateTime }) => opened.has(`${id} ${windowOf(dateTime)}`))
      .map(({ id, name, dateTime }) => ({ id: `${id}`, name, start: windowOf(dateTime) }));
  },
  q9: (events) =>
    winners(events).map(([{ id, seller }, { bidder, price }]) => ({ id: `${id}`, seller, bidder, price })),
  q10: eachBid(() => ({})),
  q11: (events) =>
    groups(events.bid(), (bid) => bid.bidder).flatMap(([bidder, bids]) => {
      const sessions: { id: string; count: number }[] = [];
      bids.forEach(({ dateTime }, at) => {
        if (at === 0 || dateTime - bids[at - 1].dateTime >= 10_000)
          sessions.push({ id: `${bidder} ${dateTime}`, count: 0 });
        sessions[sessions.length - 1].count++;
      });
      return sessions;
    }),
  // Each bid arrives five seconds after it was made.
  q12: (events) =>
    groups(events.bid(), (bid) => `${bid.bidder} ${windowOf(bid.dateTime + 5000)}`).map(([id, bids]) => ({
      id,
      count: bids.length,
    })),
  q13: eachBid(({ auction }) => ({ value: SIDE[auction % 10_000].value })),
  q14: eachBid(({ price, dateTime, extra }) => {
    const hour = Math.floor(dateTime / 3_600_000) % 24;
    const period = hour === 7 || hour === 19 ? 'other' : hour > 7 && hour < 19 ? 'day' : 'night';
    const [euros, cs] = [price * 0.908, [...extra].filter((letter) => letter === 'c').length];
    return euros > 1e6 && euros < 5e7 && { price: euros, period, cs };
  }),
  q15: statistics(dateOf),
  q16: statistics((bid) => `${bid.channel} ${dateOf(bid)}`),
  q17: (events) =>
    groups(events.bid(), (bid) => `${bid.auction} ${dateOf(bid)}`).map(([id, bids]) => {
      const [low, middle, high] = ['low', 'middle', 'high'].map(
        (name) => bids.filter((bid) => rankOf(bid) === name).length,
      );
      const [prices, count, sum] = [bids.map((bid) => bid.price), bids.length, total(bids)];
      return {
        id,
        count,
        low,
        middle,
        high,
        min: Math.min(...prices),
        max: Math.max(...prices),
        sum,
        average: sum / count,
      };
    }),
  q18: (events) =>
    groups(events.bid(), (bid) => `${bid.bidder} ${bid.auction}`).map(([id, bids]) => ({
      id,
      price: bids.at(-1)?.price,
    })),
  q19: (events) =>
    groups(events.bid(), (bid) => bid.auction).map(([auction, bids]) => ({
      id: `${auction}`,
      prices: bids
        .map((bid) => bid.price)
        .sort((a, b) => b - a)
        .slice(0, 10),
    })),
  q20(events) {
    const auctions = byId(events.auction());
    return eachBid((bid) => {
      const auction = auctions.get(bid.auction);
      return auction?.category === 10 && { itemName: auction.itemName, seller: auction.seller };
    })(events);
  },
  q21: eachBid(({ channel, url }) => {
    const id =
      { Apple: '0', Google: '1', Facebook: '2', Baidu: '3' }[channel] ?? new URL(url).searchParams.get('channel_id');
    return id !== null && { channel: id };
  }),
  q22: eachBid(({ url }) => ({ directories: new URL(url).pathname.split('/').slice(1, -1) })),
};
