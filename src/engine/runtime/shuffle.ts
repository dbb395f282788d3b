import { clone } from '../../base/clone.ts';
import type { Key } from '../../base/values.ts';
import type { Batch } from '../../operators/runtime/operator.ts';
import {
  firstAt,
  leastActiveOf,
  leastOf,
  type Progress,
  progressAt,
  sameProgress,
  UNSTARTED,
} from '../../operators/runtime/progress.ts';
import { childRow, type Row } from '../../operators/runtime/row.ts';
import type { Channel } from '../plan/stages.ts';
import { versionOfState } from '../plan/step-versions.ts';
import type { ShuffleBatch } from './shuffle-batch.ts';

export const copyRows = (rows: readonly Row[]): Row[] => rows.map((row) => childRow(row, clone(row.value), ''));

function append(target: Row[], rows: Row[]): Row[] {
  if (target.length === 0) return rows;
  for (const row of rows) target.push(row);
  return target;
}

/**
 * One lane's two ends of a channel. Rows for the lane itself go straight to its inbox, and those for others wait here
 * until they are taken. The senders' progress is not stored: after a restart the stage waits until each has told it again.
 */
export class Shuffle {
  readonly channel: Channel;
  readonly #lane: number;
  readonly #laneOf: (key: Key | undefined) => number;
  readonly #senders: Progress[];
  #inbox: Row[] = [];
  #outboxes: Row[][];
  /** Whether `take` would give anything new. */
  fresh = true;

  constructor(channel: Channel, lane: number, lanes: number, laneOf: (key: Key | undefined) => number) {
    this.channel = channel;
    this.#lane = lane;
    this.#laneOf = laneOf;
    this.#senders = Array.from({ length: lanes }, () => UNSTARTED);
    this.#outboxes = Array.from({ length: lanes }, () => []);
  }

  send({ rows, progress }: Batch): void {
    const { route, windowsOnly } = this.channel;
    const outboxes = this.#outboxes;
    let own = rows;
    if (route === 'shuffle' && outboxes.length > 1) {
      for (const row of rows) outboxes[this.#laneOf(row.key)].push(row);
      own = outboxes[this.#lane];
      outboxes[this.#lane] = [];
    } else if (route === 'broadcast') {
      this.#outboxes = outboxes.map((outbox, to) => (to === this.#lane ? outbox : append(outbox, copyRows(rows))));
    }
    const { closed, idle } = progress;
    this.receive(this.#lane, own, windowsOnly ? progressAt(firstAt(closed), closed, idle) : progress);
  }

  receive(from: number, rows: Row[], progress: Progress | undefined): void {
    if (rows.length > 0) this.#inbox = append(this.#inbox, rows);
    const moved = progress !== undefined && !sameProgress(progress, this.#senders[from]);
    if (moved) this.#senders[from] = progress;
    this.fresh ||= moved || rows.length > 0;
  }

  /** The least progress of the senders. */
  get progress(): Progress {
    const { route, sendersIdle } = this.channel;
    if (route === 'forward' || this.#senders.length === 1) return this.#senders[this.#lane];
    return sendersIdle ? leastActiveOf(this.#senders) : leastOf(this.#senders);
  }

  take(): Batch {
    const rows = this.#inbox;
    this.#inbox = [];
    this.fresh = false;
    return { rows, progress: this.progress };
  }

  /** How many rows wait for another lane. */
  rowsFor(to: number): number {
    return this.#outboxes[to].length;
  }

  /** The rows that wait for a lane, and the progress that holds behind them. */
  takeFor(to: number): ShuffleBatch {
    const rows = this.#outboxes[to];
    this.#outboxes[to] = [];
    const { id: channel, carries } = this.channel;
    const version = carries && versionOfState(carries);
    return { channel, from: this.#lane, rows, progress: this.#senders[this.#lane], version };
  }
}
