// Keeps the cursors of one client fed, with one fetch in flight for each broker.
//
// That fetch is a long poll, and a partition can't join it once it is out. So while it is, partitions that turn hungry
// are served by short polls on a second connection. The next long poll waits for the short one, and takes them all.
import { ThalwegError } from '../../../base/errors.ts';
import type { Admin } from '../admin.ts';
import type { Cluster, Outage } from '../cluster.ts';
import { Code, OffsetGoneError, recreatedError } from '../errors.ts';
import { brokerError } from '../kafkajs.ts';
import type { Leader } from '../leaders.ts';
import { formatAddress } from '../link.ts';
import { sameTopic } from '../protocol/cluster-requests.ts';
import { FETCH, type Fetched, fetch, nameOf, type TopicPartition } from '../protocol/data-requests.ts';
import { BufferedCursor, type PartitionCursor, type Range } from './partition-cursor.ts';

const WAITS = { long: 500, short: 10 };
/** An answer is copied twice on its way from the socket to the cursors. */
const FETCH_BYTES = 4 * 2 ** 20;
/** The cursors share this. One that has more than its share waiting is left out of the next fetch. */
const PREFETCH_BYTES = 16 * 2 ** 20;

type Poll = keyof typeof WAITS;

interface Seat {
  readonly cursor: BufferedCursor;
  leader?: Leader;
  /** In a fetch, or looking for its leader. */
  busy: boolean;
  /** Whether it has learnt where the partition ends, which only a poll that returns can tell it. */
  informed: boolean;
  outage: Outage;
}

export class FetchLoop {
  readonly #cluster: Cluster;
  readonly #admin: Admin;
  /** Those that were served longest ago come first: a broker fills its answer in order, and the last may get nothing. */
  readonly #seats = new Set<Seat>();
  readonly #polling = { long: new Set<string>(), short: new Set<string>() };
  #scheduled = false;

  constructor(cluster: Cluster, admin: Admin) {
    this.#cluster = cluster;
    this.#admin = admin;
  }

  open(partition: TopicPartition, range: Range): PartitionCursor {
    const cursor = new BufferedCursor(partition, range, () => this.#schedule());
    const seat: Seat = { cursor, busy: true, informed: false, outage: { failures: 0 } };
    this.#seats.add(seat);
    void this.#prepare(seat, async () => {
      if (cursor.floating) cursor.startAt((await this.#admin.offsetsOf([partition], 'earliest'))[0]);
    });
    return cursor;
  }

  close() {
    for (const { cursor } of this.#seats) cursor.close();
  }

  #schedule() {
    if (this.#scheduled) return;
    this.#scheduled = true;
    queueMicrotask(() => {
      this.#scheduled = false;
      this.#dispatch();
    });
  }

  #dispatch() {
    // A request names a partition once. Cursors at one offset share the answer; any other waits for another request.
    const hungry = new Map<string, Map<string, Seat[]>>();
    const share = PREFETCH_BYTES / this.#seats.size;
    let passedOver = false;
    for (const seat of this.#seats) {
      if (seat.cursor.done) this.#seats.delete(seat);
      if (seat.busy || !seat.cursor.isHungry(share) || !this.#follow(seat)) continue;
      const broker = formatAddress((seat.leader as Leader).address);
      const seats = hungry.get(broker) ?? new Map<string, Seat[]>();
      const twins = seats.get(nameOf(seat.cursor));
      if (!twins) hungry.set(broker, seats.set(nameOf(seat.cursor), [seat]));
      else if (twins[0].cursor.offset === seat.cursor.offset) twins.push(seat);
      else passedOver = true;
    }
    for (const [broker, seats] of hungry) {
      if (this.#polling.short.has(broker)) continue;
      void this.#poll(broker, this.#polling.long.has(broker) ? 'short' : 'long', seats);
      if (passedOver) this.#schedule();
    }
  }

  /** Moves the seat to its partition's newest leader. Returns false if the topic is no longer the same. */
  #follow(seat: Seat): boolean {
    const { cursor } = seat;
    const leader = this.#cluster.knownLeader(cursor) ?? (seat.leader as Leader);
    if (!sameTopic(cursor.topicId, leader.topicId)) {
      cursor.fail(recreatedError(cursor.topic));
      return false;
    }
    cursor.topicId ||= leader.topicId;
    if (leader.epoch !== seat.leader?.epoch) {
      seat.informed = false;
      cursor.loseTouch();
    }
    seat.leader = leader;
    return true;
  }

  async #poll(broker: string, poll: Poll, seats: Map<string, Seat[]>) {
    const unanswered = () => [...seats.values()].flat();
    const all = unanswered();
    const wait = all.every((seat) => seat.informed) ? WAITS[poll] : 0;
    const partitionBytes = Math.max(...all.map((seat) => seat.cursor.fetchBytes));
    const limits = { wait, partitionBytes, totalBytes: FETCH_BYTES };
    const wanted = [...seats.values()].map(([{ leader, cursor }]) => {
      return { ...(leader as Leader), topic: cursor.topic, partition: cursor.partition, offset: cursor.offset };
    });
    this.#polling[poll].add(broker);
    for (const seat of all) seat.busy = true;
    try {
      const link = await this.#cluster.link(wanted[0].address, `fetch-${poll}`);
      const askedAt = performance.now();
      const { error, partitions } = await link.send(fetch(wanted, limits, link.newestVersion(FETCH)));
      if (error) throw brokerError(error, `read topic ${wanted[0].topic}`);
      for (const fetched of partitions) {
        for (const seat of seats.get(nameOf(fetched)) ?? []) this.#deliver(seat, fetched, askedAt);
        seats.delete(nameOf(fetched));
      }
      // A broker that throttles us leaves partitions out.
      for (const seat of unanswered()) seat.busy = false;
    } catch (error) {
      for (const seat of unanswered()) void this.#prepare(seat, () => this.#cluster.endure(error, seat.outage));
    }
    this.#polling[poll].delete(broker);
    this.#schedule();
  }

  #deliver(seat: Seat, fetched: Fetched, askedAt: number) {
    const { cursor } = seat;
    if (fetched.error === Code.OFFSET_OUT_OF_RANGE) return void this.#prepare(seat, () => this.#checkRange(seat));
    if (fetched.error) {
      const error = brokerError(fetched.error, `read topic ${cursor.topic}, partition ${cursor.partition}`);
      return void this.#prepare(seat, () => this.#cluster.endure(error, seat.outage));
    }
    const before = cursor.offset;
    cursor.receive(fetched, askedAt);
    Object.assign(seat, { busy: false, informed: true, outage: { failures: 0 } });
    if (cursor.offset > before && this.#seats.delete(seat)) this.#seats.add(seat);
  }

  /** Keeps the seat out of the fetches until `step` is done and its leader is known. */
  async #prepare(seat: Seat, step: () => Promise<void>) {
    seat.informed = false;
    seat.cursor.loseTouch();
    try {
      await step();
      for (seat.leader = undefined; !seat.leader && !seat.cursor.done; ) {
        seat.leader = await this.#cluster.leader(seat.cursor).catch(async (error) => {
          await this.#cluster.endure(error, seat.outage);
          return undefined;
        });
      }
    } catch (error) {
      seat.cursor.fail(error);
    }
    seat.busy = false;
    this.#schedule();
  }

  async #checkRange({ cursor, outage }: Seat) {
    const { topic, partition, offset } = cursor;
    const [earliest] = await this.#admin.offsetsOf([cursor], 'earliest');
    if (offset < earliest && cursor.floating) return cursor.startAt(earliest);
    if (offset < earliest) throw new OffsetGoneError(topic, partition, offset, earliest);
    // A new leader may be a moment behind the old one, so an end that is too early has to be seen a few times.
    const [end] = await this.#admin.offsetsOf([cursor], 'high');
    if (offset > end && outage.failures >= 5) {
      throw new ThalwegError(
        'kafka',
        `Topic ${topic}, partition ${partition} ends at offset ${end}, but the next offset to read is ${offset}.`,
        'The topic was made anew, or has lost records. Start anew with thalweg reset.',
      );
    }
    const error = brokerError(Code.LEADER_NOT_AVAILABLE, `read topic ${topic}, partition ${partition}`);
    await this.#cluster.endure(error, outage);
  }
}
