// What a lane has committed to an archive but not yet shown. It lies in the archive's own store, so that any machine
// can take the lane over.
//
// Invariants:
// - A piece is written once, under a name that holds its writer's random token. A writer that has lost its lane
//   without knowing it can therefore only add pieces that no commit names.
// - A piece that a commit names is deleted only after every file with rows in it has been published.
// - A piece that no commit names is deleted only by a writer that found it on opening and has committed since. That
//   commit proves that the piece was not a successor's.
import { randomBytes } from 'node:crypto';
import { ThalwegError } from '../../base/errors.ts';
import type { ObjectStore } from '../objects/store.ts';

/** Consecutive pieces of one writer: its token, and the number of the first and of the one after the last. */
export type Run = [token: string, from: number, to: number];

export interface Entry<Header> {
  readonly header: Header;
  readonly bytes: Buffer;
}

const AT_ONCE = 16;

export class Journal<Header> {
  readonly folder: string;
  readonly #store: ObjectStore;
  readonly #token = randomBytes(6).toString('hex');
  readonly #pieces: { token: string; number: number }[];
  #strays: string[] = [];
  #next: number;

  constructor(store: ObjectStore, folder: string, runs: readonly Run[], next: number) {
    this.folder = folder;
    this.#store = store;
    this.#next = next;
    this.#pieces = runs.flatMap(([token, from, to]) =>
      Array.from({ length: to - from }, (_, index) => ({ token, number: from + index })),
    );
  }

  /** The number of the next piece. */
  get next(): number {
    return this.#next;
  }

  /** The committed pieces in order. One that is gone has no entries, and is an error from `needed` on. */
  async *replay(needed: number): AsyncIterable<{ number: number; entries: Entry<Header>[] | undefined }> {
    const named = new Set(this.#pieces.map((piece) => this.#keyOf(piece)));
    this.#strays = (await this.#store.list(this.folder)).map(({ key }) => key).filter((key) => !named.has(key));
    for (let at = 0; at < this.#pieces.length; at += AT_ONCE) {
      const pieces = this.#pieces.slice(at, at + AT_ONCE);
      const contents = await Promise.all(pieces.map((piece) => this.#store.get(this.#keyOf(piece))));
      for (const [index, piece] of pieces.entries()) {
        const content = contents[index];
        const entries = content && decodePiece<Header>(content);
        if (!entries && (content || piece.number >= needed)) {
          throw new ThalwegError(
            'output',
            `${this.#store.locate(this.#keyOf(piece))} held committed records, and is ${content ? 'damaged' : 'gone'}.`,
            "Restore the archive's .staging folder, or start again with a new archive and fresh state.",
          );
        }
        yield { number: piece.number, entries };
      }
    }
  }

  async append(entries: readonly Entry<Header>[]): Promise<void> {
    const piece = { token: this.#token, number: this.#next++ };
    const index = JSON.stringify(entries.map(({ header, bytes }) => [header, bytes.length]));
    this.#pieces.push(piece);
    await this.#store.put(
      this.#keyOf(piece),
      Buffer.concat([Buffer.from(`${index}\n`), ...entries.map((e) => e.bytes)]),
    );
  }

  /** The pieces from a number on, for a commit to name. */
  runsFrom(number: number): Run[] {
    const runs: Run[] = [];
    for (const piece of this.#pieces) {
      const run = runs.at(-1);
      if (piece.number < number) continue;
      if (run?.[0] === piece.token) run[2] = piece.number + 1;
      else runs.push([piece.token, piece.number, piece.number + 1]);
    }
    return runs;
  }

  async deleteBefore(number: number): Promise<void> {
    const kept = this.#pieces.findIndex((piece) => piece.number >= number);
    await this.#delete(this.#pieces.splice(0, kept < 0 ? this.#pieces.length : kept).map((each) => this.#keyOf(each)));
  }

  /** Call it only after a commit that names a piece of this writer. */
  deleteStrays(): Promise<void> {
    return this.#delete(this.#strays.splice(0));
  }

  async #delete(keys: readonly string[]): Promise<void> {
    for (let at = 0; at < keys.length; at += AT_ONCE) {
      await Promise.all(keys.slice(at, at + AT_ONCE).map((key) => this.#store.delete(key)));
    }
  }

  #keyOf({ token, number }: { token: string; number: number }): string {
    return `${this.folder}.${number}-${token}`;
  }
}

/** A piece is one line of JSON with each entry's header and length, then the entries' bytes. */
function decodePiece<Header>(content: Uint8Array): Entry<Header>[] | undefined {
  const piece = Buffer.from(content.buffer, content.byteOffset, content.length);
  let at = piece.indexOf('\n') + 1;
  try {
    const entries = (JSON.parse(piece.toString('utf8', 0, at)) as [Header, number][]).map(([header, length]) => {
      at += length;
      return { header, bytes: piece.subarray(at - length, at) };
    });
    return at === piece.length ? entries : undefined;
  } catch {
    return undefined;
  }
}
