/**
 * A key and its new bytes, or undefined to delete it. `replaces` is the length of the value that the key has until
 * then, from a writer that is sure of it. That spares a backend a read.
 */
export type Change = readonly [key: string, bytes: Uint8Array | undefined, replaces?: number];

/** Where committed state lives. Nothing uncommitted ever reaches it. */
export interface Backend {
  /** It is known to hold nothing. A backend to which an absent key costs little need not say. */
  readonly empty?: boolean;
  /** The memory that it takes to find its keys, where that grows with their number. */
  readonly indexBytes?: number;
  get(key: string): Uint8Array | undefined;
  /** All of the changes or none. It may go through them more than once. The caller may then use their bytes again. */
  write(changes: Iterable<Change>): Promise<void>;
  /** The entries from `from` up to but not including `to`, in order, as of one commit. */
  range(from: string, to: string): AsyncIterable<readonly [key: string, bytes: Uint8Array]>;
  /** About how many bytes it holds. */
  size(): Promise<number>;
  close(): Promise<void>;
}

/** Sorts after every key that starts with `prefix`, by code unit and as UTF-8, if that ends in an ASCII character. */
export const pastPrefix = (prefix: string): string =>
  prefix.slice(0, -1) + String.fromCharCode(prefix.charCodeAt(prefix.length - 1) + 1);

export class MemoryBackend implements Backend {
  readonly entries = new Map<string, Uint8Array>();
  bytes = 0;

  get empty(): boolean {
    return this.entries.size === 0;
  }

  get(key: string): Uint8Array | undefined {
    return this.entries.get(key);
  }

  async write(changes: Iterable<Change>): Promise<void> {
    const weight = (key: string, bytes: Uint8Array | undefined) => (bytes ? key.length + bytes.length : 0);
    for (const [key, bytes] of changes) {
      this.bytes += weight(key, bytes) - weight(key, this.entries.get(key));
      if (bytes) this.entries.set(key, Buffer.from(bytes));
      else this.entries.delete(key);
    }
  }

  async *range(from: string, to: string): AsyncIterable<readonly [string, Uint8Array]> {
    yield* [...this.entries].filter(([key]) => key >= from && key < to).sort(([a], [b]) => (a < b ? -1 : 1));
  }

  async size(): Promise<number> {
    return this.bytes;
  }

  async close(): Promise<void> {}
}
