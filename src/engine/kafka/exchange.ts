// How the lanes of this instance reach all others.
//
// Rows. One lane's must reach another in order, by whichever way. Those that go through the repartition topic are
// numbered, and both ends keep the count. Two lanes of one instance use memory only while their counts agree, which
// says that nothing between them is left in the topic, whoever ran them before.
//
// Progress. It travels behind any rows. Beyond that, a commit sends each other instance one report, which holds for a
// receiver once that has all the rows sent before it. Progress is kept only in memory, so each generation of the group
// tells it anew, and an instance that drops its memory starts a generation.
import type { Assignment } from '../../connectors/kafka/group/group-protocol.ts';
import type { TopicOutbox } from '../../connectors/kafka/index.ts';
import { type Progress, sameProgress } from '../../operators/runtime/progress.ts';
import type { Lane } from '../runtime/lane.ts';
import { decodeShuffleBatch, encodeShuffleBatch } from '../runtime/shuffle-batch.ts';
import type { Mailbox } from './mailbox.ts';
import { decodeReport, encodeReport, type LaneProgress, sendEnvelope } from './repartition.ts';

/** With this many rows for one lane, they are encoded before the commit, so that a large batch does not hold them all. */
const ROWS_AT_ONCE = 512;

export interface Endpoint {
  readonly lane: Lane;
  readonly mailbox: Mailbox;
}

export class Exchange {
  readonly #topic: TopicOutbox;
  readonly #lanes: number;
  readonly #mayHoldFormat1: boolean;
  /** By generation and lane, the latest that other instances have reported. One may be ahead of this instance. */
  readonly #heard = new Map<number, Map<number, LaneProgress>>();
  /** By lane, what this instance has reported in this generation. */
  readonly #told = new Map<number, LaneProgress>();
  #here = new Map<number, Endpoint>();
  #assignment: Assignment | undefined;

  constructor(topic: TopicOutbox, lanes: number, mayHoldFormat1: boolean) {
    this.#topic = topic;
    this.#lanes = lanes;
    this.#mayHoldFormat1 = mayHoldFormat1;
  }

  /** Call it between two batches, when the lanes or the generation have changed. */
  regroup(endpoints: readonly Endpoint[], assignment: Assignment | undefined): void {
    this.#here = new Map(endpoints.map((endpoint) => [endpoint.lane.index, endpoint]));
    this.#assignment = assignment;
    this.#told.clear();
    for (const generation of this.#heard.keys()) {
      if (assignment && generation < assignment.generationId) this.#heard.delete(generation);
    }
    // Messages of format 1 have no number. A first numbered one behind them makes the counts differ until they are read.
    for (const from of this.#mayHoldFormat1 ? endpoints : []) {
      for (const [to, sent] of from.mailbox.tally.sent.entries())
        if (sent === 0 && to !== from.lane.index) this.#post(from, to);
    }
    this.#applyReports();
  }

  /** Whether both lanes run here, and nothing from the first to the second is left in the topic. */
  isDirect(from: number, to: number): boolean {
    const received = this.#here.get(to)?.mailbox.tally.received[from];
    return received !== undefined && received === this.#here.get(from)?.mailbox.tally.sent[to];
  }

  /** Whether something between two lanes of this instance is still in the topic. */
  get awaitsOwn(): boolean {
    const lanes = [...this.#here.keys()];
    return lanes.some((from) => lanes.some((to) => !this.isDirect(from, to)));
  }

  /** Gives the lanes what has arrived. Returns whether there was anything to read. */
  receive(): boolean {
    let arrived = false;
    for (const { lane, mailbox } of this.#here.values()) {
      const envelopes = mailbox.take();
      arrived ||= envelopes !== undefined;
      for (const { generation, bytes } of envelopes ?? []) {
        if (generation === undefined) lane.receive(decodeShuffleBatch(bytes));
        else this.#hear(generation, decodeReport(bytes));
      }
    }
    if (arrived) this.#applyReports();
    return arrived;
  }

  /** Puts into the transaction the rows that memory could not deliver, and with `flush` the report. */
  send(flush: boolean): void {
    for (let to = 0; to < this.#lanes; to++) {
      // Rows for a lane of this instance wait for as long as they can, since memory may take them within the batch.
      if (!flush && this.#here.has(to)) continue;
      for (const from of this.#here.values())
        if (from.lane.rowsFor(to) >= (flush ? 1 : ROWS_AT_ONCE)) this.#post(from, to);
    }
    if (flush) this.#report();
  }

  #post({ lane, mailbox }: Endpoint, to: number): void {
    for (const shuffleBatch of lane.takeShuffleBatches(to)) {
      const bytes = encodeShuffleBatch(shuffleBatch);
      sendEnvelope(this.#topic, to, { sender: lane.index, number: mailbox.countSent(to), bytes });
    }
  }

  #report(): void {
    const { shares = [], own, generationId: generation } = this.#assignment ?? {};
    const others = shares.filter(({ lanes }, member) => member !== own && lanes.length > 0);
    if (others.length === 0) return;
    const news = [...this.#here.values()]
      .map(({ lane, mailbox }) => ({
        lane: lane.index,
        sent: mailbox.tally.sent,
        channels: lane.takeShuffleBatches(lane.index),
      }))
      .filter((now) => hasMoved(now, this.#told.get(now.lane)));
    if (news.length === 0) return;
    const bytes = encodeReport(news);
    for (const { lanes } of others) sendEnvelope(this.#topic, lanes[0], { sender: news[0].lane, generation, bytes });
    for (const each of news) this.#told.set(each.lane, each);
  }

  #hear(generation: number, report: readonly LaneProgress[]): void {
    const heard = this.#heard.get(generation) ?? new Map<number, LaneProgress>();
    this.#heard.set(generation, heard);
    for (const each of report) heard.set(each.lane, each);
  }

  /** A lane that is short of a report's rows must wait, and one that is past them has heard later progress. */
  #applyReports(): void {
    for (const { lane: from, sent, channels } of this.#heard.get(this.#assignment?.generationId ?? -1)?.values() ??
      []) {
      for (const { lane, mailbox } of this.#here.values()) {
        if (mailbox.tally.received[from] === sent[lane.index]) for (const each of channels) lane.receive(each);
      }
    }
  }
}

const hasMoved = (now: LaneProgress, before: LaneProgress | undefined): boolean =>
  now.channels.some(
    ({ progress }, channel) =>
      !before || !sameProgress(progress as Progress, before.channels[channel].progress as Progress),
  );
