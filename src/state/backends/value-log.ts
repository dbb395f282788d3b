// Values by key in an append-only log, with a hash index in memory: the design of Bitcask (Sheehy and Smith 2010).
// A present key costs one read and an absent one none, at any size. Nothing is sorted, so nothing is merged: when half
// the log is garbage, the live entries at its start are copied to its end, and the first segments are dropped whole.
//
// An entry is a header of six 32-bit words, then its key and its value, each padded with zeros to whole words.
import type { Change } from '../backend.ts';
import { damaged } from '../damage.ts';
import { PositionIndex } from './position-index.ts';
import { SegmentFiles } from './segment-files.ts';

const [CHECKSUM, HASH, KEY_BYTES, VALUE_BYTES, REPLACES_LOW, REPLACES_HIGH] = [0, 1, 2, 3, 4, 5];
const HEADER = 6;
/** The VALUE_BYTES of an entry that deletes its key. */
const DELETED = -1;

/** A first read takes this much, which holds most entries whole. */
const GLIMPSE = 512;
/** The log is written and scanned in pieces of this size. */
const PIECE = 256 * 1024;
const LEAST_SEGMENT = 4 * 2 ** 20;
/** Cleaning goes on at this many bytes for each byte that is written, so that no write waits long for it. */
const CLEANING_PACE = 3;

/** What must be kept beside the files to open them again. Whatever they hold past `end` was never committed. */
export interface LogExtent {
  readonly seed: number;
  readonly start: number;
  readonly end: number;
  /** The bytes of the entries that the index points to. */
  readonly live: number;
}

/** One piece of memory, as bytes and as words. */
class Block {
  readonly bytes: Buffer;
  readonly words: Int32Array;

  constructor(size: number) {
    this.bytes = Buffer.allocUnsafeSlow(size);
    this.words = new Int32Array(this.bytes.buffer, 0, size >> 2);
  }
}

const wordsFor = (bytes: number): number => (bytes + 3) >> 2;
const lengthAt = (words: Int32Array, at: number): number =>
  HEADER + wordsFor(words[at + KEY_BYTES]) + wordsFor(words[at + VALUE_BYTES]);

/** Each step is one-to-one, so a change to any one word changes the result. */
function digest(seed: number, words: Int32Array, from: number, to: number): number {
  let sum = seed;
  for (let at = from; at < to; at++) {
    sum = Math.imul(sum ^ words[at], 0x9e3779b1);
    sum ^= sum >>> 15;
  }
  return Math.imul(sum, 0x85ebca6b);
}

// No call waits, so all logs of a thread share these. `pending` is empty between two writes.
const [glimpse, scanned, pending] = [GLIMPSE, PIECE, PIECE].map((size) => new Block(size));
let sought = new Block(256);
let soughtBytes = 0;

/** Puts a key into `sought`. The loop is several times faster than `Buffer.write` on short ASCII text. */
function seek(key: string): void {
  if (3 * key.length + 4 > sought.bytes.length) sought = new Block(4 * key.length + 4);
  const { bytes } = sought;
  let units = 0;
  for (let at = 0; at < key.length; at++) {
    const unit = key.charCodeAt(at);
    units |= unit;
    bytes[at] = unit;
  }
  soughtBytes = units < 128 ? key.length : bytes.write(key);
  for (let at = soughtBytes; at & 3; at++) bytes[at] = 0;
}

function isSought(words: Int32Array, from: number): boolean {
  for (let at = wordsFor(soughtBytes) - 1; at >= 0; at--) if (words[from + at] !== sought.words[at]) return false;
  return true;
}

export class ValueLog {
  readonly #folder: string;
  readonly #files: SegmentFiles;
  readonly #index = new PositionIndex();
  readonly #seed: number;
  #start: number;
  #live: number;
  #pendingWords = 0;
  /** The entry that `#find` has read. */
  #found = glimpse;

  /** It is of use once `load` has run to its end. */
  constructor(folder: string, { seed, start, end, live }: LogExtent) {
    this.#folder = folder;
    this.#files = new SegmentFiles(folder, start, end);
    [this.#seed, this.#start, this.#live] = [seed, start, live];
  }

  get indexBytes(): number {
    return this.#index.bytes;
  }

  /** Verifies every entry and builds the index. It yields after each piece, so that the caller can let others run. */
  *load(): Generator<void> {
    const index = this.#index;
    const note = ({ words }: Block, at: number, position: number) => {
      const replaces = words[at + REPLACES_HIGH] * 2 ** 32 + (words[at + REPLACES_LOW] >>> 0);
      const slot = replaces < this.#start ? -1 : index.slotOf(words[at + HASH], replaces);
      if (words[at + VALUE_BYTES] === DELETED) {
        if (slot >= 0) index.remove(slot);
      } else if (slot >= 0) index.move(slot, position);
      else index.add(words[at + HASH], position);
    };
    for (let position = this.#start; position < this.#files.end; yield) position = this.#scan(position, note);
  }

  get(key: string): Uint8Array | undefined {
    if (this.#find(this.#hashOf(key)) < 0) return undefined;
    const { bytes, words } = this.#found;
    const [from, length] = [4 * (HEADER + wordsFor(soughtBytes)), words[VALUE_BYTES]];
    if (this.#found !== glimpse) return bytes.subarray(from, from + length);
    const value = Buffer.allocUnsafe(length);
    for (let at = 0; at < length; at++) value[at] = bytes[from + at];
    return value;
  }

  /** Appends changes, and tells `onKey` of each key that comes or goes. They last once the result is stored. */
  write(changes: Iterable<Change>, onKey: (key: string, present: boolean) => void): LogExtent {
    const before = this.#files.end;
    for (const [key, value, replaces] of changes) {
      if (this.#set(key, value, replaces) !== (value !== undefined)) onKey(key, value !== undefined);
    }
    this.#flush();
    const { end } = this.#files;
    const limit = this.#start + CLEANING_PACE * (end - before);
    while (this.#start < limit && this.#files.end - this.#start > 2 * this.#live + LEAST_SEGMENT) this.#clean();
    return { seed: this.#seed, start: this.#start, end: this.#files.end, live: this.#live };
  }

  /** The extent is stored, so the segments before it can go. */
  release({ start }: LogExtent): void {
    this.#files.dropBefore(start);
  }

  close(): void {
    this.#files.close();
  }

  /** It also leaves the key in `sought`. */
  #hashOf(key: string): number {
    seek(key);
    return digest(this.#seed, sought.words, 0, wordsFor(soughtBytes)) || 1;
  }

  /** The slot of the key in `sought`, or -1. It reads the key's entry. */
  #find(hash: number): number {
    const index = this.#index;
    for (let slot = index.find(hash); slot >= 0; slot = index.find(hash, slot)) {
      const position = index.positionAt(slot);
      if (position >= this.#files.end) this.#flush();
      this.#found = this.#entryAt(position);
      const { words } = this.#found;
      if (words[KEY_BYTES] === soughtBytes && isSought(words, HEADER)) return slot;
    }
    return -1;
  }

  /** Reads and verifies one entry. It is at the start of the result. */
  #entryAt(position: number): Block {
    let block = glimpse;
    let got = this.#files.read(block.bytes, GLIMPSE, position);
    const size = 4 * lengthAt(block.words, 0);
    if (got === GLIMPSE && size > GLIMPSE && position + size <= this.#files.end) {
      block = new Block(size);
      got = this.#files.read(block.bytes, size, position);
    }
    if (size > got || !this.#isSound(block.words, 0, size / 4)) throw this.#damageAt(position);
    return block;
  }

  #isSound(words: Int32Array, at: number, length: number): boolean {
    return length >= HEADER && words[at + CHECKSUM] === digest(this.#seed, words, at + 1, at + length);
  }

  #damageAt(position: number): Error {
    return damaged(this.#folder, `the value at byte ${position} is missing or fails its checksum`);
  }

  /** Shows each entry of the piece at `position`. Returns the position after the last. */
  #scan(position: number, visit: (block: Block, at: number, position: number) => void): number {
    const { bytes, words } = scanned;
    const got = this.#files.read(bytes, PIECE, position) >> 2;
    let at = 0;
    for (let length = lengthAt(words, 0); at + HEADER <= got && at + length <= got; length = lengthAt(words, at)) {
      if (!this.#isSound(words, at, length)) throw this.#damageAt(position + 4 * at);
      visit(scanned, at, position + 4 * at);
      at += length;
    }
    if (at > 0) return position + 4 * at;
    const large = this.#entryAt(position);
    visit(large, 0, position);
    return position + 4 * lengthAt(large.words, 0);
  }

  /** Returns whether the key was present. */
  #set(key: string, value: Uint8Array | undefined, oldBytes: number | undefined): boolean {
    const index = this.#index;
    const hash = this.#hashOf(key);
    const keyWords = wordsFor(soughtBytes);
    // A key that is known to be present, and shares its hash with no other, is found without a read.
    const only = oldBytes === undefined ? -1 : index.only(hash);
    const slot = only >= 0 ? only : this.#find(hash);
    if (slot < 0 && !value) return false;
    if (slot >= 0) this.#live -= 4 * (HEADER + keyWords + wordsFor(oldBytes ?? this.#found.words[VALUE_BYTES]));

    const length = HEADER + keyWords + wordsFor(value?.length ?? 0);
    const block = this.#roomFor(length);
    const [{ bytes, words }, at] = [block, this.#pendingWords];
    const replaces = slot < 0 ? -1 : index.positionAt(slot);
    words[at + length - 1] = 0;
    words[at + HASH] = hash;
    words[at + KEY_BYTES] = soughtBytes;
    words[at + VALUE_BYTES] = value ? value.length : DELETED;
    words[at + REPLACES_LOW] = replaces;
    words[at + REPLACES_HIGH] = Math.floor(replaces / 2 ** 32);
    for (let word = 0; word < keyWords; word++) words[at + HEADER + word] = sought.words[word];
    if (value) bytes.set(value, 4 * (at + HEADER + keyWords));
    words[at + CHECKSUM] = digest(this.#seed, words, at + 1, at + length);
    const position = this.#append(block, length);

    if (!value) index.remove(slot);
    else if (slot < 0) index.add(hash, position);
    else index.move(slot, position);
    if (value) this.#live += 4 * length;
    return slot >= 0;
  }

  /** A block in which an entry of this many words fits at `#pendingWords`. */
  #roomFor(length: number): Block {
    if (this.#pendingWords + length > pending.words.length) this.#flush();
    return length > pending.words.length ? new Block(4 * length) : pending;
  }

  /** Adds the entry that was put into the room, and returns its position. */
  #append(block: Block, length: number): number {
    const position = this.#files.end + 4 * this.#pendingWords;
    this.#pendingWords += length;
    if (block !== pending) this.#flush(block);
    return position;
  }

  #flush(block = pending): void {
    const length = 4 * this.#pendingWords;
    this.#pendingWords = 0;
    if (length > 0) this.#files.append(block.bytes, length, Math.max(LEAST_SEGMENT, this.#live / 16));
  }

  /** Moves the start past one piece. A live entry is copied as it is: what it replaces is before the start by then. */
  #clean(): void {
    this.#start = this.#scan(this.#start, ({ words }, at, position) => {
      const slot = this.#index.slotOf(words[at + HASH], position);
      if (slot < 0) return;
      const length = lengthAt(words, at);
      const block = this.#roomFor(length);
      for (let word = 0; word < length; word++) block.words[this.#pendingWords + word] = words[at + word];
      this.#index.move(slot, this.#append(block, length));
    });
    this.#flush();
  }
}
