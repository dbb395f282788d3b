// An output whose schema depends on every record. They wait in a hidden spool, which commits cut back like any growing
// file. The last commit names the finished file, which is then moved into place.
import { createWriteStream, rmSync } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';
import { ByteStream } from '../../formats/bytes/byte-stream.ts';
import { decodeFile } from '../../formats/decode-file.ts';
import type { WholeEncoder } from '../../formats/file-format.ts';
import { isGzipName } from '../../formats/file-formats.ts';
import type { OutputRecord, OutputWriter } from '../log.ts';
import {
  checkVersion,
  createEmpty,
  cutTo,
  hiddenBeside,
  lostOutput,
  moveIfThere,
  sizeOf,
  sync,
  syncFolderOf,
} from './disk.ts';
import { fileSource } from './source.ts';
import { appendToSpool, readSpool } from './spool.ts';

export type StagedMark = {
  version: 1;
  /** Of the spool, and once it has ended, of the file. */
  length: number;
  ended: boolean;
  /** How often a run has gone on after an end. It keeps a file that was never committed from being published. */
  round: number;
};

export class StagedFile implements OutputWriter {
  readonly #path: string;
  readonly #spool: string;
  readonly #encode: WholeEncoder;
  readonly #durable: boolean;
  #mark: StagedMark;
  #unsynced = false;
  #published = false;

  constructor(path: string, encode: WholeEncoder, mark: StagedMark | undefined, durable: boolean) {
    checkVersion(mark, path);
    this.#path = path;
    this.#spool = hiddenBeside(path, 'spool');
    this.#encode = encode;
    this.#durable = durable;
    this.#mark = { ...(mark ?? { version: 1, length: 0, ended: false, round: 0 }) };
    if (!mark) {
      createEmpty(this.#spool);
      if (durable) syncFolderOf(path);
    } else if (!mark.ended) cutTo(this.#spool, mark.length);
    else {
      this.#show();
      if (sizeOf(path) !== mark.length) throw lostOutput(path);
    }
  }

  async write(records: readonly OutputRecord[]): Promise<void> {
    if (records.length === 0) return;
    if (this.#mark.ended) await this.#reopen();
    this.#add(records.map((record) => record.value));
  }

  async prepare(last: boolean): Promise<StagedMark> {
    if (last && !this.#mark.ended) {
      const bytes = this.#encode(() => readSpool(this.#spool));
      const file = createWriteStream(this.#staged());
      await (isGzipName(this.#path) ? pipeline(bytes, createGzip(), file) : pipeline(bytes, file));
      if (this.#durable) await sync(this.#staged()).then(() => syncFolderOf(this.#path));
      this.#mark = { ...this.#mark, length: file.bytesWritten, ended: true };
    } else if (this.#durable && this.#unsynced) await sync(this.#spool);
    this.#unsynced = false;
    return { ...this.#mark };
  }

  async publish(): Promise<void> {
    if (this.#mark.ended && !this.#published) this.#show();
  }

  async close(): Promise<void> {
    if (!this.#durable) for (const path of [this.#spool, this.#staged()]) rmSync(path, { force: true });
  }

  #staged(): string {
    return hiddenBeside(this.#path, `${this.#mark.round}.staged`);
  }

  #add(values: readonly unknown[]): void {
    this.#mark.length += appendToSpool(this.#spool, values);
    this.#unsynced = true;
  }

  #show(): void {
    moveIfThere(this.#staged(), this.#path, this.#durable);
    rmSync(this.#spool, { force: true });
    this.#published = true;
  }

  /** A run that was stopped goes on: the rows that it published come first. */
  async #reopen(): Promise<void> {
    this.#mark = { version: 1, length: 0, ended: false, round: this.#mark.round + 1 };
    this.#published = false;
    createEmpty(this.#spool);
    if (this.#durable) syncFolderOf(this.#path);
    const source = await fileSource(this.#path);
    const bytes = new ByteStream(source.open(new AbortController().signal));
    for await (const chunk of decodeFile({ ...source, bytes }, { settings: {} })) this.#add(chunk.decode());
  }
}
