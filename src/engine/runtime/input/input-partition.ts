import { preview, ThalwegError } from '../../../base/errors.ts';
import { START_OF_TIME } from '../../../base/values.ts';
import { OffsetGoneError } from '../../../connectors/kafka/errors.ts';
import { type Log, type Mark, offsetAt, type PartitionReader, partOf, type Slice } from '../../../connectors/log.ts';
import { ENDED, type Progress } from '../../../operators/runtime/progress.ts';
import { createRow, NEVER_LATE, type Row } from '../../../operators/runtime/row.ts';
import type { Keyspace } from '../../../state/keyspace.ts';
import type { Store } from '../../../state/store.ts';
import type { Settings } from '../../launch/settings.ts';
import type { InputRole } from '../../plan/traits.ts';
import { type RejectedRecord, unreadRow } from '../output/side-records.ts';
import { concernsRecord, explain, reasonOf } from '../user-errors.ts';
import type { Limit, Reading } from './cut.ts';
import { RecordValidator } from './record-validator.ts';

/** The part of a partition that a replay takes. Each pair is a start that counts and an end that does not. */
export interface Bounds {
  /** Records outside only move the watermark. The partition ends where that reaches the second. */
  readonly times: readonly [number, number];
  readonly offsets: readonly [number, number];
}

export const WHOLE: Bounds = { times: [-Infinity, Infinity], offsets: [0, Infinity] };

export interface Taken {
  readonly rows: Row[];
  readonly rejected: Row[];
  /** How many records were read, but lay outside the bounds. */
  readonly passed: number;
}

export const nothingTaken = (): Taken => ({ rows: [], rejected: [], passed: 0 });

export interface InputPartitionOptions {
  readonly role: InputRole;
  readonly log: Log;
  readonly partition: number;
  readonly store: Store;
  readonly settings: Settings;
  readonly sliceSize: number;
  /** Whether a bad record is set aside, rather than stopping the run. */
  readonly rejects: boolean;
  /** Whether its end is only a place to stop for now. */
  readonly pauses: boolean;
  readonly bounds: Bounds;
  onReady(): void;
}

/** One partition of one input: its reader, one slice of look-ahead, and its watermark. */
export class InputPartition {
  readonly input: string;
  readonly partition: number;
  readonly role: InputRole;
  reader: PartitionReader;
  /** The record that moved the watermark furthest in this run. */
  furthest: { by: number; where: string } | undefined;
  /** It has been read as far as this run goes. */
  finished = false;
  readonly #options: InputPartitionOptions;
  readonly #validator: RecordValidator;
  readonly #readings: Keyspace<Reading>;
  #reading: Reading | undefined;
  #greatest: number;
  #floor = -Infinity;
  #ahead: { slice?: Slice; failed?: boolean; error?: unknown } | undefined;
  #last: Slice | undefined;
  #pastBounds = false;

  constructor(options: InputPartitionOptions) {
    const { role, log, partition, store, settings } = options;
    this.input = role.spec.name;
    this.partition = partition;
    this.role = role;
    this.#options = options;
    this.#validator = new RecordValidator(role.spec, settings);
    this.#readings = store.keyspace('@input', this.input);
    this.#reading = this.#readings.read(String(partition));
    this.#greatest = this.timed ? (this.#reading?.greatest ?? -Infinity) : 0;
    // An input that was empty has no mark.
    this.reader = log.open(partition, this.#reading?.mark === null ? undefined : this.#reading);
    this.#readAhead();
  }

  get timed(): boolean {
    return this.role.spec.time !== undefined || this.#options.log.stamped;
  }

  /** Whether `take` has something to give, if only the end. */
  get ready(): boolean {
    return this.#ahead !== undefined;
  }

  /** Whether all that has been written so far has been taken. */
  get caughtUp(): boolean {
    return this.finished || (!this.ready && this.reader.caughtUp());
  }

  /** The offset after the last record taken, in this run or an earlier one. */
  get nextOffset(): number | undefined {
    return this.#reading?.nextOffset;
  }

  /** How many records are left to take, where the connector can tell. */
  get lag(): number | undefined {
    const unread = this.reader.lag?.();
    return unread === undefined ? undefined : unread + (this.#ahead?.slice?.values.length ?? 0);
  }

  /** How much of it has been read, from 0 to 1, where that can be told. */
  get share(): number | undefined {
    if (this.finished) return 1;
    const [from, until] = this.#options.bounds.times;
    const byTime = Number.isFinite(until - from) ? Math.max(0, (this.watermark - from) / (until - from)) : undefined;
    const byReader = this.reader.share?.();
    return byTime === undefined ? byReader : Math.min(1, Math.max(byTime, byReader ?? 0));
  }

  get watermark(): number {
    const grace = this.timed ? (this.role.spec.grace ?? 0) : 0;
    return Math.max(this.#greatest - grace, this.#floor);
  }

  /** Moves the watermark by hand. */
  raise(time: number): void {
    if (this.timed) this.#floor = Math.max(this.#floor, time);
  }

  progress(idle: boolean, time = this.watermark): Progress {
    if (this.#reading?.ended) return ENDED;
    return { time, input: this.input, partition: this.partition, offset: this.nextOffset ?? 0, closed: time, idle };
  }

  /** Its position, as the next commit holds it. */
  get reading(): Reading | undefined {
    return this.#reading;
  }

  /** Whether a limit lets nothing more be taken. */
  isAt(limit: Limit | undefined): boolean {
    if (limit === undefined || limit === 'here') return limit === 'here';
    if (typeof limit === 'number') return (this.nextOffset ?? 0) >= limit;
    return this.finished || ((this.nextOffset ?? 0) >= limit.nextOffset && !limit.ended);
  }

  /** Notes in the store that it counts as idle, which holds until it gives a record. */
  noteIdle(idle: Reading['idle']): void {
    const reading = this.#reading ?? { mark: null, nextOffset: 0, greatest: null, ended: false };
    if (reading.ended || (reading.idle && reading.idle.time === idle?.time) || (!reading.idle && !idle)) return;
    const { idle: _, ...rest } = reading;
    this.#save(idle ? { ...rest, idle } : rest);
  }

  /** Where a record stands, if it is in the last slice. */
  locate(offset: number): string | undefined {
    const slice = this.#last;
    const index = slice?.values.findIndex((_, each) => offsetAt(slice, each) === offset) ?? -1;
    return index < 0 ? undefined : slice?.locate(index);
  }

  #readAhead(): void {
    const arrive = (ahead: { slice?: Slice; failed?: boolean; error?: unknown }) => {
      this.#ahead = ahead;
      this.#options.onReady();
    };
    this.reader.read(this.#options.sliceSize).then(
      (slice) => arrive({ slice }),
      (error) => arrive({ failed: true, error }),
    );
  }

  /** Takes the slice that is ready, as far as the offset `end`, and notes the new position in the store. */
  take(end = Infinity): Taken {
    const { slice, failed, error } = this.#ahead ?? {};
    const skips = error instanceof OffsetGoneError && this.#options.settings.onGap === 'skip';
    if (failed && !skips) throw error;
    this.#ahead = undefined;
    if (skips) return this.#skipGap(error);
    if (!slice) {
      this.finished = true;
      const { mark = null, nextOffset = 0, ended = false } = this.#reading ?? {};
      if (!ended && !this.#options.pauses) this.#note(mark, nextOffset, true);
      return nothingTaken();
    }
    if (this.#reading?.ended && slice.values.length > 0) {
      const problem = `${this.#options.log.description} has gained records since this run read it to its end.`;
      throw new ThalwegError('state', problem, 'Its windows have closed. Run it with an empty --state directory.');
    }
    const [part, rest] = slice.nextOffset > end ? splitAt(slice, end) : [slice];
    const idle = part.values.length === 0 ? this.#reading?.idle : undefined;
    this.#last = part;
    const taken = this.#admit(part);
    this.#note(part.mark, part.nextOffset, this.#reading?.ended ?? false);
    this.noteIdle(idle);
    if (rest) this.#ahead = { slice: rest };
    else if (this.#pastBounds) this.#ahead = {};
    else this.#readAhead();
    return taken;
  }

  /** Goes on at the earliest record that is left. The commit that moves the position also holds a note of the gap. */
  #skipGap({ earliest, gone }: OffsetGoneError): Taken {
    const { input, partition } = this;
    const { log } = this.#options;
    void this.reader.close();
    this.#note(earliest, earliest, false);
    this.reader = log.open(partition, this.#reading);
    this.#readAhead();
    const gap = { partition, from: earliest - gone, to: earliest };
    const reason = `the offsets ${gap.from} to ${gap.to - 1} were deleted before they were read`;
    const where = `${log.description}, partition ${partition}`;
    const record: RejectedRecord = { step: input, reason, position: null, where, gap };
    const row = createRow(record, undefined, 0, NEVER_LATE, input, partition, gap.from, undefined);
    return { ...nothingTaken(), rejected: [row] };
  }

  #note(mark: Mark, nextOffset: number, ended: boolean): void {
    this.#save({ mark, nextOffset, greatest: this.#greatest > -Infinity ? this.#greatest : null, ended });
  }

  #save(reading: Reading): void {
    this.#reading = reading;
    this.#readings.set(String(this.partition), reading);
  }

  #admit(slice: Slice): Taken {
    const { input, partition } = this;
    const validator = this.#validator;
    const [rows, rejected]: Row[][] = [[], []];
    let watermark = Math.max(this.watermark, START_OF_TIME);
    const [[from, until], [first, end]] = [this.#options.bounds.times, this.#options.bounds.offsets];
    let index = 0;
    for (; index < slice.values.length; index++) {
      const offset = offsetAt(slice, index);
      if (offset >= end || watermark >= until) break;
      if (offset < first) continue;
      let fault: string | undefined;
      try {
        fault = validator.judge(slice, index, offset, this.#greatest);
      } catch (error) {
        rejected.push(unreadRow(slice, index, this, this.#excuse(error, slice, index)));
        continue;
      }
      if (fault !== undefined) {
        if (!this.#options.rejects) throw refusal(slice.locate(index), fault);
        rejected.push(unreadRow(slice, index, this, fault));
        continue;
      }
      const { value, key, time } = validator;
      if ((time >= from || (watermark >= from && this.role.actsAtWatermark)) && time < until) {
        rows.push(createRow(value, key, time, watermark, input, partition, offset, slice.headers?.[index]));
      }
      if (time <= this.#greatest) continue;
      const by = time - this.#greatest;
      if (by < Infinity && by > (this.furthest?.by ?? 0)) this.furthest = { by, where: slice.locate(index) };
      this.#greatest = time;
      watermark = Math.max(this.watermark, START_OF_TIME);
    }
    this.#pastBounds = slice.nextOffset >= end || watermark >= until;
    return { rows, rejected, passed: index - rows.length - rejected.length };
  }

  /** The reason to reject a record for which the input's own functions threw, if that is what the run does. */
  #excuse(error: unknown, slice: Slice, index: number): string {
    if (this.#options.settings.onError === 'reject' && concernsRecord(error)) return reasonOf(error);
    const during = `on ${preview(slice.values[index])} (${slice.locate(index)})`;
    const remedy = 'Mend its `time` function or its schema, or keep such records aside with --on-error reject.';
    throw explain(error, `from('${this.input}')`, during, remedy);
  }
}

/** The records before an offset, and the others. Only a log whose marks are offsets can go on between the two. */
function splitAt(slice: Slice, end: number): [Slice, Slice] {
  const indexes = [...slice.values.keys()];
  const count = indexes.filter((index) => offsetAt(slice, index) < end).length;
  const first = {
    ...partOf(slice, indexes.slice(0, count)),
    nextOffset: end,
    mark: slice.mark === slice.nextOffset ? end : null,
  };
  return [first, partOf(slice, indexes.slice(count))];
}

function refusal(where: string, fault: string): ThalwegError {
  const remedy = 'Fix the record, or keep such records aside with --out rejected=rejected.ndjson.';
  return new ThalwegError('input', `${where}: ${fault}.`, remedy);
}
