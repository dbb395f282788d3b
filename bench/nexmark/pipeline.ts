// Nexmark's queries, numbered as in Flink's suite. Query 12 asks for processing time, and gets the time at which each
// message was stamped, which a replay can repeat.
// Every result has an `id`. Where a query updates its results, a row replaces the one before it with that id.
import { from, hopping, pipeline, session, type Table, tumbling, z } from 'thalweg';
import { combine, count, max, min, sum, topK } from 'thalweg/algorithms';
import type { Auction, Bid, Person } from './events.ts';

const people = () => from<Person>('person', { time: 'dateTime' });
const auctions = () => from<Auction>('auction', { time: 'dateTime' });
const bids = () => from<Bid>('bid', { time: 'dateTime' });

const brief = ({ auction, bidder, price, dateTime }: Bid) => ({ id: `${dateTime}`, auction, bidder, price });
const day = ({ dateTime }: Bid) => new Date(dateTime).toISOString().slice(0, 10);
const rank = ({ price }: Bid) => (price < 10_000 ? 'low' : price < 1_000_000 ? 'middle' : 'high');
const rowsOf = <V, K>(table: Table<V, K>) => table.toStream().filter((row): row is V => row !== null);

/** Of equal bids the earlier wins. */
const higher = <B extends { price: number; dateTime: number }>(a: B, b: B) =>
  b.price > a.price || (b.price === a.price && b.dateTime < a.dateTime) ? b : a;

/** For each auction, the highest bid so far among those that came while it was open. */
const winningBids = () =>
  bids()
    .keyBy((bid) => bid.auction)
    .join(
      auctions()
        .keyBy((auction) => auction.id)
        .toTable(),
      ({ bidder, price, dateTime }, { seller, category, expires }) => ({
        bidder,
        price,
        dateTime,
        seller,
        category,
        expires,
      }),
    )
    .filter((bid) => bid.dateTime <= bid.expires)
    .reduceByKey(higher);

/** For each group, and for all prices and each rank of them: how many bids, different bidders and different auctions. */
function statistics(groupOf: (bid: Bid) => string) {
  const ranked = bids().flatMap((bid) =>
    ['all', rank(bid)].map((prices) => ({ of: `${groupOf(bid)} ${prices}`, ...brief(bid) })),
  );
  const different = (field: 'bidder' | 'auction') =>
    ranked.keyBy(({ of }) => `${of} ${field}s`).distinct((bid) => bid[field]);
  return ranked
    .keyBy(({ of }) => `${of} bids`)
    .merge(different('bidder'), different('auction'))
    .count()
    .map((count, { key }) => ({ id: key, count }));
}

const QUERIES = {
  // Pass through
  q0: () => bids().map((bid) => ({ ...brief(bid), extra: bid.extra })),
  // Currency conversion
  q1: () => bids().map((bid) => ({ ...brief(bid), price: 0.908 * bid.price })),
  // Selection
  q2: () =>
    bids()
      .filter((bid) => bid.auction % 123 === 0)
      .map(brief),
  // Local item suggestion: who sells in category 10 from Oregon, Idaho or California?
  q3() {
    const local = people().filter(({ state }) => ['OR', 'ID', 'CA'].includes(state));
    const items = auctions().filter(({ category }) => category === 10);
    const suggest = ({ id }: Auction, { name, city, state }: Person) => ({ id: `${id}`, name, city, state });
    const sellers = local.keyBy(({ id }) => id).toTable();
    return rowsOf(
      items
        .keyBy(({ id }) => id)
        .toTable()
        .join(sellers, suggest, { on: ({ seller }) => seller }),
    );
  },
  // The average winning price in each category
  q4: () =>
    rowsOf(
      winningBids()
        .toTable()
        .groupBy(({ category }) => category)
        .aggregate(combine({ count: count(), sum: sum((bid: { price: number }) => bid.price) })),
    ).map(({ count, sum }, { key }) => ({ id: `${key}`, average: Math.floor(sum / count) })),
  // Hot items: the auction with the most bids in each sliding window. Of equals, the oldest.
  q5: () =>
    bids()
      .keyBy((bid) => bid.auction)
      .window(hopping('10s', '2s'))
      .count()
      .map((count, { key, window }) => ({ id: `${window.start}`, auction: key, count }))
      .global()
      .reduceByKey((a, b) => ((b.count - a.count || a.auction - b.auction) > 0 ? b : a)),
  // The average winning price of each seller's last ten auctions
  q6: () =>
    rowsOf(
      winningBids()
        .toTable()
        .groupBy(({ seller }) => seller)
        .top(10, ({ expires }) => expires),
    ).map((last, { key }) => ({
      id: `${key}`,
      average: last.reduce((all, { price }) => all + price, 0) / last.length,
    })),
  // The highest bid in each window
  q7: () =>
    bids()
      .global()
      .window(tumbling('10s'))
      .reduceByKey(higher)
      .map((bid, { window }) => ({ ...brief(bid), id: `${window.start}` })),
  // New users: who opened an auction in the window in which they signed up?
  q8() {
    const signedUp = people().map(({ id, name }) => ({ person: id, name, auctions: 0 }));
    const opened = auctions().map(({ seller }) => ({ person: seller, name: '', auctions: 1 }));
    return signedUp
      .merge(opened)
      .keyBy(({ person }) => person)
      .window(tumbling('10s'))
      .reduceByKey((a, b) => ({ person: a.person, name: a.name || b.name, auctions: a.auctions + b.auctions }))
      .filter(({ name, auctions }) => name !== '' && auctions > 0)
      .map(({ name }, { key, window }) => ({ id: `${key}`, name, start: window.start }));
  },
  // Winning bids
  q9: () => winningBids().map(({ seller, bidder, price }, { key }) => ({ id: `${key}`, seller, bidder, price })),
  // Log to a file system, in a folder for each minute
  q10: () =>
    bids()
      .map(brief)
      .to({ route: (_, { time }) => new Date(time).toISOString().slice(0, 16).replace(':', '') }),
  // User sessions
  q11: () =>
    bids()
      .keyBy((bid) => bid.bidder)
      .window(session('10s'))
      .count()
      .map((count, { key, window }) => ({ id: `${key} ${window.start}`, count })),
  // Each bidder's bids in windows of the time of arrival
  q12: () =>
    from<Bid>('bid')
      .keyBy((bid) => bid.bidder)
      .window(tumbling('10s'))
      .count()
      .map((count, { key, window }) => ({ id: `${key} ${window.start}`, count })),
  // Join with a bounded side input
  q13() {
    const side = from<{ key: number; value: string }>('side').keyBy(({ key }) => key);
    return bids().lookup(
      side.toTable(),
      (bid) => bid.auction % 10_000,
      (bid, row) => ({ ...brief(bid), value: row?.value }),
    );
  },
  // Calculation
  q14: () =>
    bids()
      .map((bid) => ({ ...bid, price: 0.908 * bid.price }))
      .filter(({ price }) => price > 1_000_000 && price < 50_000_000)
      .map((bid) => {
        const hour = new Date(bid.dateTime).getUTCHours();
        const period = hour >= 8 && hour <= 18 ? 'day' : hour <= 6 || hour >= 20 ? 'night' : 'other';
        return { ...brief(bid), period, cs: bid.extra.split('c').length - 1 };
      }),
  // Bidding statistics by day, and by channel and day
  q15: () => statistics(day),
  q16: () => statistics((bid) => `${bid.channel} ${day(bid)}`),
  // Auction statistics by day
  q17() {
    const price = (bid: Bid) => bid.price;
    const ranked = (name: string) => sum((bid: Bid) => Number(rank(bid) === name));
    const ranks = { low: ranked('low'), middle: ranked('middle'), high: ranked('high') };
    return bids()
      .keyBy((bid) => `${bid.auction} ${day(bid)}`)
      .aggregate(combine({ count: count(), ...ranks, min: min(price), max: max(price), sum: sum(price) }))
      .map((figures, { key }) => ({ id: key, ...figures, average: figures.sum / figures.count }));
  },
  // Each bidder's last bid on each auction
  q18: () =>
    bids()
      .keyBy((bid) => `${bid.bidder} ${bid.auction}`)
      .reduceByKey((a, b) => (b.dateTime > a.dateTime ? b : a))
      .map(({ price }, { key }) => ({ id: key, price })),
  // The ten highest bids of each auction
  q19: () =>
    bids()
      .keyBy((bid) => bid.auction)
      .aggregate(topK(10, (bid: Bid) => bid.price))
      .map((top, { key }) => ({ id: `${key}`, prices: top.map((bid) => bid.price) })),
  // Each bid with its auction, in category 10. A bid may come before its auction.
  q20() {
    const items = auctions().filter(({ category }) => category === 10);
    const expand = (bid: Bid, { itemName, seller }: Auction) => ({ ...brief(bid), itemName, seller });
    return rowsOf(
      bids()
        .keyBy(({ bidder, dateTime }) => [bidder, dateTime])
        .toTable()
        .join(items.keyBy(({ id }) => id).toTable(), expand, { on: ({ auction }) => auction }),
    );
  },
  // Add a channel id
  q21: () =>
    bids().flatMap((bid) => {
      const known = ['Apple', 'Google', 'Facebook', 'Baidu'].indexOf(bid.channel);
      const channel = known < 0 ? /[?&]channel_id=([^&]*)/.exec(bid.url)?.[1] : `${known}`;
      return channel === undefined ? [] : [{ ...brief(bid), channel }];
    }),
  // The directories of a URL
  q22: () => bids().map((bid) => ({ ...brief(bid), directories: bid.url.split('/').slice(3, 6) })),
};

export type Query = keyof typeof QUERIES;

export default pipeline({
  name: 'nexmark',
  params: { query: z.enum(Object.keys(QUERIES) as Query[]) },
  flow: ({ query }) => ({ results: QUERIES[query]() }),
});
