// Inputs that were read and decoded once, in a temporary file from which any number of runs and threads play them.
import { closeSync, mkdtempSync, openSync, rmSync, writeSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Log, Slice } from '../../connectors/log.ts';
import type { InputSpec } from '../../dsl/plan.ts';
import { boundsOf } from '../../engine/history/bounds.ts';
import type { Range } from '../../engine/history/range.ts';
import { isTopicLog, latestOf, timesReader } from '../../engine/history/seek.ts';
import type { Job } from '../../engine/launch/job.ts';
import type { Topology } from '../../engine/plan/topology.ts';
import type { Bounds } from '../../engine/runtime/input/input-partition.ts';
import { Undecodable } from '../../formats/undecodable.ts';
import { encodeValue } from '../../state/encoding.ts';
import { seekTopic } from '../range/narrow.ts';

interface RecordedPartition {
  readonly records: number;
  /** Where each slice stands in the file. */
  readonly pieces: [at: number, length: number][];
}

/** It is plain data. */
export interface RecordedLog extends Pick<Log, 'description' | 'stamped'> {
  readonly file: string;
  readonly partitions: ReadonlyMap<number, RecordedPartition>;
}

export interface Piece {
  readonly values: unknown[];
  readonly keys: unknown[] | null;
  readonly headers: (Record<string, string> | null)[] | null;
  readonly timestamps: number[] | null;
  readonly offsets: number | number[];
  readonly nextOffset: number;
  /** Where each record stands, or of consecutive lines or offsets, the words before the number and the first number. */
  readonly places: string[] | { before: string; first: number };
  /** The records that will be rejected, with their bytes in base64, and why the value or the key can't be decoded. */
  readonly faults: [index: number, bytes: string, value: string | null, key: string | null][];
}

function placesOf(slice: Slice): Piece['places'] {
  const last = slice.values.length - 1;
  const [, before, first] = (last >= 0 && /^(.*\D)(\d+)$/s.exec(slice.locate(0))) || [];
  const consecutive = before !== undefined && slice.locate(last) === before + (Number(first) + last);
  return consecutive ? { before, first: Number(first) } : slice.values.map((_, index) => slice.locate(index));
}

function pieceOf(slice: Slice, times: readonly number[], keyed: boolean): Piece {
  const { values, keys, headers, timestamps, offsets, nextOffset } = slice;
  const sound = (value: unknown) => (value instanceof Undecodable ? null : (value ?? null));
  const reason = (value: unknown) => (value instanceof Undecodable ? value.reason : null);
  const faulty = [...times.keys()].filter((index) => Number.isNaN(times[index]));
  return {
    values: faulty.length > 0 ? values.map(sound) : values,
    keys: (keyed && keys?.map(sound)) || null,
    headers: headers?.some(Boolean) ? headers.map((each) => each ?? null) : null,
    timestamps: timestamps ? Array.from(timestamps) : null,
    offsets: typeof offsets === 'number' ? offsets : Array.from(offsets),
    nextOffset,
    places: placesOf(slice),
    faults: faulty.map((index) => [
      index,
      Buffer.from(slice.bytes(index)).toString('base64'),
      reason(values[index]),
      reason(keys?.[index]),
    ]),
  };
}

/** Bounds that hold those of every topology, with the most grace that any gives already in them. */
function widest(topologies: readonly Topology[], range: Range, input: string) {
  const readers = topologies.filter(({ inputs }) => inputs.has(input));
  const grace = Math.max(...readers.map(({ inputs }) => inputs.get(input)?.spec.grace ?? 0));
  const finders = readers.map((topology) => boundsOf(topology, range));
  return (partition: number): Bounds => {
    const all = finders.map((find) => find(input, partition));
    const outer = (part: keyof Bounds, slack: number) =>
      [
        Math.min(...all.map((each) => each[part][0])) - slack,
        Math.max(...all.map((each) => each[part][1])) + slack,
      ] as const;
    return { times: outer('times', grace), offsets: outer('offsets', 0) };
  };
}

export class Recorder {
  readonly #folder = mkdtempSync(join(tmpdir(), 'thalweg-'));
  readonly #file = join(this.#folder, 'inputs');
  readonly #descriptor = openSync(this.#file, 'w');
  #length = 0;

  /** Reads as much of the job's inputs as any of the topologies needs for the range. */
  async record(job: Job, topologies: readonly Topology[], range: Range): Promise<Map<string, RecordedLog>> {
    const recorded = new Map<string, RecordedLog>();
    for (const { spec } of job.topology.inputs.values()) {
      const [given, boundsAt] = [job.logs.get(spec.name) as Log, widest(topologies, range, spec.name)];
      const log = isTopicLog(given) ? await seekTopic(job, spec, given, boundsAt) : given;
      const partitions = new Map<number, RecordedPartition>();
      for (const each of log.partitions)
        partitions.set(each, await this.#partition(job, spec, log, each, boundsAt(each)));
      recorded.set(spec.name, { description: log.description, stamped: log.stamped, file: this.#file, partitions });
    }
    return recorded;
  }

  async #partition({ settings, stop }: Job, spec: InputSpec, log: Log, partition: number, bounds: Bounds) {
    const [reader, timesOf] = [log.open(partition), timesReader(spec, settings)];
    const pieces: [number, number][] = [];
    let records = 0;
    try {
      for (let slice = await reader.read(1024); slice && !stop.aborted; slice = await reader.read(1024)) {
        const times = timesOf(slice);
        pieces.push(this.#append(encodeValue(pieceOf(slice, times, spec.key !== undefined), `from('${spec.name}')`)));
        records += times.length;
        if (latestOf(times) >= bounds.times[1] || slice.nextOffset >= bounds.offsets[1]) break;
      }
    } finally {
      await reader.close();
    }
    return { records, pieces };
  }

  #append(bytes: Uint8Array): [number, number] {
    for (let done = 0; done < bytes.length; ) done += writeSync(this.#descriptor, bytes, done);
    this.#length += bytes.length;
    return [this.#length - bytes.length, bytes.length];
  }

  discard(): void {
    closeSync(this.#descriptor);
    rmSync(this.#folder, { recursive: true, force: true });
  }
}
