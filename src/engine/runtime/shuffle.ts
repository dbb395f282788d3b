import { clone } from '../../base/clone.ts';
import type { Batch } from '../../operators/runtime/operator.ts';
import {
  firstAt,
  leastActiveOf,
  leastOf,
  PROGRESS,
  type Progress,
  progressAt,
  sameProgress,
  UNSTARTED,
} from '../../operators/runtime/progress.ts';
import { childRow, type Row } from '../../operators/runtime/row.ts';
import { laneOf } from '../../state/keys.ts';
import type { Keyspace } from '../../state/keyspace.ts';
import type { Store } from '../../state/store.ts';
import type { Channel } from '../plan/stages.ts';
import type { ShuffleBatch } from './shuffle-batch.ts';

/** Keeps a shuffle batch near the size of a message, so that few are split. */
const ROWS_PER_BATCH = 2048;

export const copyRows = (rows: readonly Row[]): Row[] => rows.map((row) => childRow(row, clone(row.value), ''));

function append(target: Row[], rows: Row[]): Row[] {
  if (target.length === 0) return rows;
  for (const row of rows) target.push(row);
  return target;
}

/**
 * One lane's two ends of a channel. Rows for the lane itself go straight to its inbox, and are taken in within the
 * same batch. The other senders' progress is stored; its own is told again at each start.
 */
export class Shuffle {
  readonly #channel: Channel;
  readonly #lane: number;
  readonly #stored: Keyspace<Progress>;
  readonly #senders: Progress[];
  #inbox: Row[] = [];
  #outboxes: Row[][];
  #told: Progress | undefined;
  /** Whether `take` would give anything new. */
  fresh = true;

  constructor(channel: Channel, lane: number, lanes: number, store: Store) {
    this.#channel = channel;
    this.#lane = lane;
    this.#stored = store.keyspace('@progress', channel.id, PROGRESS);
    const stored = (from: number) => (from === lane ? undefined : this.#stored.read(String(from)));
    this.#senders = Array.from({ length: lanes }, (_, from) => stored(from) ?? UNSTARTED);
    this.#outboxes = Array.from({ length: lanes }, () => []);
  }

  send({ rows, progress }: Batch): void {
    const { route, windowsOnly } = this.#channel;
    const outboxes = this.#outboxes;
    let own = rows;
    if (route === 'shuffle' && outboxes.length > 1) {
      for (const row of rows) outboxes[laneOf(row.key, outboxes.length)].push(row);
      own = outboxes[this.#lane];
      outboxes[this.#lane] = [];
    } else if (route === 'broadcast') {
      this.#outboxes = outboxes.map((outbox, to) => (to === this.#lane ? outbox : append(outbox, copyRows(rows))));
    }
    const { closed, idle } = progress;
    this.#arrive(this.#lane, own, windowsOnly ? progressAt(firstAt(closed), closed, idle) : progress);
  }

  receive({ from, rows, progress }: ShuffleBatch): void {
    if (this.#arrive(from, rows, progress)) this.#stored.set(String(from), progress as Progress);
  }

  /** Returns whether the sender's progress has changed. */
  #arrive(from: number, rows: Row[], progress: Progress | undefined): boolean {
    const moved = progress !== undefined && !sameProgress(progress, this.#senders[from]);
    if (moved) this.#senders[from] = progress;
    this.#inbox = append(this.#inbox, rows);
    this.fresh ||= moved || rows.length > 0;
    return moved;
  }

  get senders(): readonly Progress[] {
    return this.#senders;
  }

  /** The least progress of the senders. */
  get progress(): Progress {
    const { route, sendersIdle } = this.#channel;
    if (route === 'forward' || this.#senders.length === 1) return this.#senders[this.#lane];
    return sendersIdle ? leastActiveOf(this.#senders) : leastOf(this.#senders);
  }

  take(): Batch {
    const rows = this.#inbox;
    this.#inbox = [];
    this.fresh = false;
    return { rows, progress: this.progress };
  }

  /** Hands over what has gathered for the other lanes. Progress goes only if it has moved, and behind the rows. */
  collect(deliver: (to: number, shuffleBatch: ShuffleBatch) => void): void {
    if (this.#channel.route === 'forward' || this.#outboxes.length === 1) return;
    const own = this.#senders[this.#lane];
    const news = own !== UNSTARTED && !(this.#told && sameProgress(this.#told, own)) ? own : undefined;
    this.#told = news ?? this.#told;
    const heading = { channel: this.#channel.id, from: this.#lane };
    this.#outboxes = this.#outboxes.map((rows, to) => {
      if (to === this.#lane || (rows.length === 0 && !news)) return rows;
      for (let at = 0; at === 0 || at < rows.length; at += ROWS_PER_BATCH) {
        const progress = at + ROWS_PER_BATCH >= rows.length ? news : undefined;
        deliver(to, { ...heading, rows: rows.slice(at, at + ROWS_PER_BATCH), progress });
      }
      return [];
    });
  }
}
