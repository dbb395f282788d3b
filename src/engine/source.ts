import { isUtf8 } from 'node:buffer';
import type { Log, Mark, PartitionReader, Slice } from '../connectors/log.ts';
import { preview, ThalwegError } from '../dsl/errors.ts';
import { START_OF_TIME } from '../dsl/values.ts';
import { ENDED, type Progress } from '../operators/progress.ts';
import { createRow, NEVER_LATE, type Row } from '../operators/row.ts';
import type { Space } from '../state/space.ts';
import type { Store } from '../state/store.ts';
import { Admission } from './admission.ts';
import type { Settings } from './settings.ts';
import type { RejectedRecord } from './side-records.ts';
import type { InputRole } from './traits.ts';
import { concernsRecord, explain, reasonOf } from './user-errors.ts';

/** What a store holds of a partition. It is a stored format. */
interface Reading {
  readonly mark: Mark;
  readonly nextOffset: number;
  readonly greatest: number | null;
  readonly ended: boolean;
}

export interface SourceOptions {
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
  onReady(): void;
}

const offsetAt = ({ offsets }: Slice, index: number): number =>
  typeof offsets === 'number' ? offsets + index : offsets[index];

/** One partition of one input: its reader, one slice of look-ahead, and its watermark. */
export class Source {
  readonly input: string;
  readonly partition: number;
  readonly role: InputRole;
  readonly reader: PartitionReader;
  /** The record that moved the watermark furthest in this run. */
  furthest: { by: number; where: string } | undefined;
  /** It has been read as far as this run goes. */
  finished = false;
  readonly #options: SourceOptions;
  readonly #admission: Admission;
  readonly #readings: Space<Reading>;
  #reading: Reading | undefined;
  #greatest: number;
  #floor = -Infinity;
  #ahead: { slice?: Slice; failed?: boolean; error?: unknown } | undefined;
  #last: Slice | undefined;

  constructor(options: SourceOptions) {
    const { role, log, partition, store, settings } = options;
    this.input = role.spec.name;
    this.partition = partition;
    this.role = role;
    this.#options = options;
    this.#admission = new Admission(role.spec, settings);
    this.#readings = store.space('@input', this.input);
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

  /** Takes the slice that is ready, and notes the new position in the store. */
  take(): { rows: Row[]; rejected: Row[] } {
    const { slice, failed, error } = this.#ahead ?? {};
    if (failed) throw error;
    this.#ahead = undefined;
    if (!slice) {
      this.finished = true;
      const { mark = null, nextOffset = 0, ended = false } = this.#reading ?? {};
      if (!ended && !this.#options.pauses) this.#note(mark, nextOffset, true);
      return { rows: [], rejected: [] };
    }
    if (this.#reading?.ended && slice.values.length > 0) {
      const problem = `${this.#options.log.description} has gained records since this run read it to its end.`;
      throw new ThalwegError('state', problem, 'Its windows have closed. Run it with an empty --state directory.');
    }
    this.#last = slice;
    const taken = this.#admit(slice);
    this.#note(slice.mark, slice.nextOffset, this.#reading?.ended ?? false);
    this.#readAhead();
    return taken;
  }

  #note(mark: Mark, nextOffset: number, ended: boolean): void {
    this.#reading = { mark, nextOffset, greatest: this.#greatest > -Infinity ? this.#greatest : null, ended };
    this.#readings.set(String(this.partition), this.#reading);
  }

  #admit(slice: Slice): { rows: Row[]; rejected: Row[] } {
    const { input, partition } = this;
    const admission = this.#admission;
    const [rows, rejected]: Row[][] = [[], []];
    let watermark = Math.max(this.watermark, START_OF_TIME);
    for (let index = 0; index < slice.values.length; index++) {
      const offset = offsetAt(slice, index);
      let fault: string | undefined;
      try {
        fault = admission.judge(slice, index, offset, this.#greatest);
      } catch (error) {
        rejected.push(this.#rejection(slice, index, this.#excuse(error, slice, index)));
        continue;
      }
      if (fault !== undefined) {
        if (!this.#options.rejects) throw refusal(slice.locate(index), fault);
        rejected.push(this.#rejection(slice, index, fault));
        continue;
      }
      const { value, key, time } = admission;
      rows.push(createRow(value, key, time, watermark, input, partition, offset, slice.headers?.[index]));
      if (time <= this.#greatest) continue;
      const by = time - this.#greatest;
      if (by < Infinity && by > (this.furthest?.by ?? 0)) this.furthest = { by, where: slice.locate(index) };
      this.#greatest = time;
      watermark = Math.max(this.watermark, START_OF_TIME);
    }
    return { rows, rejected };
  }

  /** The reason to reject a record for which the input's own functions threw, if that is what the run does. */
  #excuse(error: unknown, slice: Slice, index: number): string {
    if (this.#options.settings.onError === 'reject' && concernsRecord(error)) return reasonOf(error);
    const during = `on ${preview(slice.values[index])} (${slice.locate(index)})`;
    const remedy = 'Mend its `time` function or its schema, or keep such records aside with --on-error reject.';
    throw explain(error, `from('${this.input}')`, during, remedy);
  }

  #rejection(slice: Slice, index: number, reason: string): Row {
    const { input, partition } = this;
    const position = { input, partition, offset: offsetAt(slice, index) };
    const bytes = Buffer.from(slice.bytes(index));
    const record: RejectedRecord = { step: input, reason, position, where: slice.locate(index) };
    if (isUtf8(bytes)) record.text = bytes.toString();
    record.bytes = bytes.toString('base64');
    const time = slice.timestamps?.[index] ?? 0;
    return createRow(record, undefined, time, NEVER_LATE, input, partition, position.offset, slice.headers?.[index]);
  }
}

function refusal(where: string, fault: string): ThalwegError {
  const remedy = 'Fix the record, or keep such records aside with --out rejected=rejected.ndjson.';
  return new ThalwegError('input', `${where}: ${fault}.`, remedy);
}
