// The primitive types of Kafka's protocol. Offsets and times are numbers: they stay far below 2^53.

const TWO_32 = 2 ** 32;

export const readInt64 = (bytes: Buffer, at: number) => bytes.readInt32BE(at) * TWO_32 + bytes.readUInt32BE(at + 4);

export function writeInt64(bytes: Buffer, value: number, at: number) {
  const high = Math.floor(value / TWO_32);
  bytes.writeInt32BE(high, at);
  bytes.writeUInt32BE(value - high * TWO_32, at + 4);
}

/** One request, and how to read its answer. `flexible` is the compact encoding of the newer versions. */
export interface Request<Answer> {
  readonly apiKey: number;
  readonly version: number;
  readonly flexible?: boolean;
  /** How long the broker may take on purpose, beyond the usual time-out. */
  readonly waits?: number;
  write(out: WireWriter): unknown;
  read(from: WireReader): Answer;
}

export class WireWriter {
  readonly #flexible: boolean;
  #buffer = Buffer.allocUnsafe(256);
  #length = 0;
  /** What comes before `#buffer`. */
  readonly #parts: Uint8Array[] = [];

  constructor(flexible = false) {
    this.#flexible = flexible;
    this.tags();
  }

  get parts(): Uint8Array[] {
    return [...this.#parts, this.#buffer.subarray(0, this.#length)];
  }

  get written(): Buffer {
    return Buffer.concat(this.parts);
  }

  int8(value: number) {
    const at = this.#claim(1);
    this.#buffer.writeInt8(value, at);
    return this;
  }

  int16(value: number) {
    const at = this.#claim(2);
    this.#buffer.writeInt16BE(value, at);
    return this;
  }

  int32(value: number) {
    const at = this.#claim(4);
    this.#buffer.writeInt32BE(value, at);
    return this;
  }

  int64(value: number) {
    const at = this.#claim(8);
    writeInt64(this.#buffer, value, at);
    return this;
  }

  raw(bytes: Uint8Array) {
    const at = this.#claim(bytes.length);
    this.#buffer.set(bytes, at);
    return this;
  }

  /** Like `raw` without the copy, for bytes that stay as they are until the request is sent. */
  borrowed(bytes: Uint8Array) {
    this.#parts.push(this.#buffer.subarray(0, this.#length), bytes);
    [this.#buffer, this.#length] = [this.#buffer.subarray(this.#length), 0];
    return this;
  }

  string(text: string | null) {
    const bytes = Buffer.from(text ?? '');
    const length = text === null ? -1 : bytes.length;
    return (this.#flexible ? this.#varint(length + 1) : this.int16(length)).raw(bytes);
  }

  array<T>(items: Iterable<T> | null, write: (item: T) => unknown) {
    const all = [...(items ?? [])];
    const length = items === null ? -1 : all.length;
    if (this.#flexible) this.#varint(length + 1);
    else this.int32(length);
    for (const item of all) write(item);
    return this;
  }

  /** Topics with their partitions, the shape of most requests. */
  byTopic<T extends { topic: string; partition: number }>(
    items: readonly T[],
    write?: (item: T) => unknown,
    writeTopic: (first: T) => unknown = ({ topic }) => this.string(topic),
  ) {
    const topics = new Map<string, T[]>();
    for (const item of items) topics.get(item.topic)?.push(item) ?? topics.set(item.topic, [item]);
    return this.array(topics.values(), (partitions) => {
      writeTopic(partitions[0]);
      this.array(partitions, (item) => {
        this.int32(item.partition);
        write?.(item);
        this.tags();
      }).tags();
    });
  }

  tags() {
    return this.#flexible ? this.int8(0) : this;
  }

  #varint(value: number) {
    let rest = value;
    for (; rest > 0x7f; rest >>>= 7) this.int8((rest & 0x7f) - 0x80);
    return this.int8(rest);
  }

  #claim(size: number): number {
    const at = this.#length;
    this.#length += size;
    if (this.#length > this.#buffer.length) {
      const larger = Buffer.allocUnsafe(Math.max(this.#length + 256, this.#buffer.length * 2));
      this.#buffer.copy(larger, 0, 0, at);
      this.#buffer = larger;
    }
    return at;
  }
}

export class WireReader {
  /** How long the broker asks us to hold back, once `throttle` has read it. */
  throttleTime = 0;
  readonly #buffer: Buffer;
  readonly #flexible: boolean;
  #at = 0;

  constructor(buffer: Buffer, flexible = false) {
    this.#buffer = buffer;
    this.#flexible = flexible;
    this.tags();
  }

  int8() {
    return this.#buffer.readInt8(this.#pass(1));
  }

  int16() {
    return this.#buffer.readInt16BE(this.#pass(2));
  }

  int32() {
    return this.#buffer.readInt32BE(this.#pass(4));
  }

  int64() {
    return readInt64(this.#buffer, this.#pass(8));
  }

  raw(length: number) {
    return this.#buffer.subarray(this.#pass(length), this.#at);
  }

  /** Null is read as empty, here and below. */
  string() {
    return this.raw(Math.max(0, this.#flexible ? this.#varint() - 1 : this.int16())).toString();
  }

  bytes() {
    return this.raw(this.#count());
  }

  array<T>(read: () => T): T[] {
    const items: T[] = [];
    for (let left = this.#count(); left > 0; left--) items.push(read());
    return items;
  }

  /** Topics with their partitions, flattened. */
  byTopic<T extends object>(
    read: () => T,
    readTopic = () => this.string(),
  ): ({ topic: string; partition: number } & T)[] {
    return this.array(() => {
      const topic = readTopic();
      return this.tagged(this.array(() => this.tagged({ topic, partition: this.int32(), ...read() })));
    }).flat();
  }

  throttle() {
    this.throttleTime = this.int32();
    return this;
  }

  skip(length: number) {
    this.#pass(length);
    return this;
  }

  tags() {
    for (let left = this.#flexible ? this.#varint() : 0; left > 0; left--) {
      this.#varint();
      this.#pass(this.#varint());
    }
  }

  /** Passes the tagged fields that end a structure which has just been read. */
  tagged<T>(structure: T): T {
    this.tags();
    return structure;
  }

  #count() {
    return Math.max(0, this.#flexible ? this.#varint() - 1 : this.int32());
  }

  #varint() {
    let value = 0;
    for (let shift = 0; ; shift += 7) {
      const byte = this.int8();
      value |= (byte & 0x7f) << shift;
      if (byte >= 0) return value;
    }
  }

  #pass(length: number) {
    this.#at += length;
    return this.#at - length;
  }
}
