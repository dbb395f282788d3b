// The events of Nexmark (Tucker et al. 2008), an online auction, with the proportions, skew and sizes that Apache Beam
// and Flink generate. Of every 50 events one is a person, three are auctions and 46 are bids. One comes each millisecond.
import { below, mix, type Random, seeded, uniform } from '../../src/base/random.ts';

export interface Person {
  id: number;
  name: string;
  email: string;
  creditCard: string;
  city: string;
  state: string;
  dateTime: number;
  extra: string;
}

export interface Auction {
  id: number;
  itemName: string;
  description: string;
  initialBid: number;
  reserve: number;
  dateTime: number;
  expires: number;
  seller: number;
  category: number;
  extra: string;
}

export interface Bid {
  auction: number;
  bidder: number;
  price: number;
  channel: string;
  url: string;
  dateTime: number;
  extra: string;
}

const [EPOCH, PERSONS, AUCTIONS] = [50, 1, 3];
const FIRST_ID = 1000;
/** Bids go to the latest auctions, and come from the latest people. A few name ones that are yet to come. */
const [OPEN_AUCTIONS, ACTIVE_PEOPLE, LEAD] = [100, 1000, 10];
/** The first of each hundred auctions or people is hot for as long as it is in the latest hundred. */
const HOT_EVERY = 100;

const STATES = ['AZ', 'CA', 'ID', 'OR', 'WA', 'WY'];
const CITIES = ['Phoenix', 'Los Angeles', 'San Francisco', 'Boise', 'Portland', 'Bend', 'Seattle', 'Cheyenne'];
const CHANNELS = ['Google', 'Facebook', 'Baidu', 'Apple'];
const LETTERS = Array.from({ length: 8192 }, (_, at) => String.fromCharCode(97 + ((mix(0, at) >>> 0) % 26))).join('');

const pick = <T>(random: Random, all: readonly T[]): T => all[below(random, all.length)];
const price = (random: Random) => Math.round(10 ** (6 * uniform(random)) * 100);
const hot = (latest: number) => latest - (latest % HOT_EVERY);

/** Random letters, about this many. */
function text(random: Random, length: number): string {
  const from = below(random, LETTERS.length - 2 * length);
  return LETTERS.slice(from, from + Math.ceil(length * (0.8 + 0.4 * uniform(random))));
}

function anyPerson(random: Random, latest: number): number {
  const active = Math.min(latest + 1, ACTIVE_PEOPLE);
  return latest + 1 - active + below(random, active + LEAD);
}

/** The first `count` events, from the time `start`. Each kind can be read without making the others. */
export function nexmark(count: number, start: number) {
  function kind<T>(from: number, to: number, make: (random: Random, epoch: number, at: number, time: number) => T) {
    return function* (): Generator<T> {
      const random = seeded(from);
      for (let number = 0; number < count; number++) {
        const at = number % EPOCH;
        if (at >= from && at < to) yield make(random, Math.floor(number / EPOCH), at - from, start + number);
      }
    };
  }
  return {
    person: kind(
      0,
      PERSONS,
      (random, epoch, _, dateTime): Person => ({
        id: FIRST_ID + epoch,
        name: `${text(random, 5)} ${text(random, 7)}`,
        email: `${text(random, 7)}@${text(random, 5)}.example`,
        creditCard: [0, 1, 2, 3].map(() => 1000 + below(random, 9000)).join(' '),
        city: pick(random, CITIES),
        state: pick(random, STATES),
        dateTime,
        extra: text(random, 130),
      }),
    ),
    auction: kind(PERSONS, PERSONS + AUCTIONS, (random, epoch, at, dateTime): Auction => {
      const initialBid = price(random);
      return {
        id: FIRST_ID + epoch * AUCTIONS + at,
        itemName: text(random, 12),
        description: text(random, 50),
        initialBid,
        reserve: initialBid + price(random),
        dateTime,
        // On average it lasts as long as it takes for all open auctions to be replaced.
        expires: dateTime + 1 + below(random, Math.round((2 * OPEN_AUCTIONS * EPOCH) / AUCTIONS)),
        seller: FIRST_ID + (below(random, 4) > 0 ? hot(epoch) : anyPerson(random, epoch)),
        category: 10 + below(random, 5),
        extra: text(random, 390),
      };
    }),
    bid: kind(PERSONS + AUCTIONS, EPOCH, (random, epoch, _, dateTime): Bid => {
      const latest = (epoch + 1) * AUCTIONS - 1;
      const oldest = Math.max(0, latest - OPEN_AUCTIONS);
      const channel = below(random, 2) > 0 ? undefined : below(random, 10_000);
      const page = `https://www.nexmark.example/${text(random, 4)}/${text(random, 4)}/${text(random, 4)}/item.htm?query=1`;
      return {
        auction: FIRST_ID + (below(random, 2) > 0 ? hot(latest) : oldest + below(random, latest - oldest + 1 + LEAD)),
        bidder: FIRST_ID + (below(random, 4) > 0 ? hot(epoch) + 1 : anyPerson(random, epoch)),
        price: price(random),
        channel: channel === undefined ? pick(random, CHANNELS) : `channel-${channel}`,
        url: channel !== undefined && channel % 10 > 0 ? `${page}&channel_id=${channel}` : page,
        dateTime,
        extra: text(random, 68),
      };
    }),
  };
}

export type Events = ReturnType<typeof nexmark>;
