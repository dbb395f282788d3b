// A backend for state that need not outlast a power cut: a lane's cache of its changelog, or throw-away state.
// Keys are in LevelDB and values in a log beside it, as in WiscKey (Lu et al. 2016). LevelDB gives the lock, the commit
// point and the order of keys; it hears of a key only when that comes or goes, and is never read for one value.
import { randomInt } from 'node:crypto';
import { setImmediate as breathe } from 'node:timers/promises';
import type { Backend, Change } from '../backend.ts';
import { ChangeList } from '../change-list.ts';
import { damaged } from '../damage.ts';
import { openLevel, refusal } from './level-backend.ts';
import { type LogExtent, ValueLog } from './value-log.ts';

const SEGMENTS_FORMAT = 1;
const EXTENT = '@values';
/** What LevelDB holds for a key. It is not empty, since classic-level 3 leaks 32 bytes for each empty value. */
const PRESENT = Buffer.alloc(1);
const ADOPTED_BYTES = 2 ** 20;

/** A range that is being read, and what its keys held at its start, for those that have changed since. */
interface Reading {
  readonly from: string;
  readonly to: string;
  readonly before: Map<string, Uint8Array | undefined>;
}

const extentChange = (extent: LogExtent): Change => [
  EXTENT,
  Buffer.from(JSON.stringify({ format: SEGMENTS_FORMAT, ...extent })),
];

class SegmentBackend implements Backend {
  readonly #folder: string;
  readonly #keys: Backend;
  readonly #log: ValueLog;
  readonly #readings = new Set<Reading>();
  #writing: Promise<void> | undefined;

  constructor(folder: string, keys: Backend, log: ValueLog) {
    this.#folder = folder;
    this.#keys = keys;
    this.#log = log;
  }

  get indexBytes(): number {
    return this.#log.indexBytes;
  }

  get(key: string): Uint8Array | undefined {
    return this.#log.get(key);
  }

  async write(changes: Iterable<Change>): Promise<void> {
    while (this.#writing) await this.#writing;
    for (const { from, to, before } of this.#readings) {
      for (const [key] of changes) if (key >= from && key < to && !before.has(key)) before.set(key, this.get(key));
    }
    const keys = new ChangeList();
    let extent: LogExtent;
    try {
      extent = this.#log.write(changes, (key, present) => keys.push([key, present ? PRESENT : undefined]));
    } catch (error) {
      throw (error as NodeJS.ErrnoException).syscall ? refusal(this.#folder, error) : error;
    }
    keys.push(extentChange(extent));
    this.#writing = this.#keys.write(keys);
    await this.#writing;
    this.#writing = undefined;
    this.#log.release(extent);
  }

  async *range(from: string, to: string): AsyncIterable<readonly [string, Uint8Array]> {
    while (this.#writing) await this.#writing;
    const reading: Reading = { from, to, before: new Map() };
    this.#readings.add(reading);
    try {
      for await (const [key] of this.#keys.range(from, to)) {
        const bytes = reading.before.get(key) ?? this.get(key);
        if (bytes) yield [key, bytes];
      }
    } finally {
      this.#readings.delete(reading);
    }
  }

  size(): Promise<number> {
    return this.#keys.size();
  }

  close(): Promise<void> {
    return this.#keys.close().finally(() => this.#log.close());
  }
}

/** Takes up a LevelDB that holds the values itself, as a lane's store of version 0.1 does, or an empty one. */
async function adopt(level: Backend, log: ValueLog): Promise<void> {
  const piece: Change[] = [];
  let bytes = 0;
  for await (const entry of level.range('\0', '\u{10ffff}')) {
    piece.push(entry);
    bytes += entry[1].length;
    if (bytes < ADOPTED_BYTES) continue;
    log.write(piece.splice(0), () => {});
    bytes = 0;
  }
  await level.write([extentChange(log.write(piece, () => {}))]);
}

/** Opens or creates one. It reads all values once, and refuses a folder in which anything is damaged. */
export async function openSegments(folder: string): Promise<Backend> {
  const keys = await openLevel(folder, { sync: false, keysOnly: true });
  let log: ValueLog | undefined;
  try {
    const stored = keys.get(EXTENT);
    const extent = stored && (JSON.parse(String(stored)) as LogExtent & { format: number });
    if (extent && extent.format !== SEGMENTS_FORMAT) throw damaged(folder, `its values have format ${extent.format}`);
    // With a secret seed, nobody can choose keys that share a hash.
    log = new ValueLog(folder, extent ?? { seed: randomInt(1, 2 ** 31), start: 0, end: 0, live: 0 });
    for (const _ of log.load()) await breathe();
    if (!extent) await adopt(keys, log);
    return new SegmentBackend(folder, keys, log);
  } catch (error) {
    log?.close();
    await keys.close();
    throw error;
  }
}
