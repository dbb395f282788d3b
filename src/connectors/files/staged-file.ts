// An output whose schema depends on every record. They wait in a hidden spool, which commits cut back like any growing
// file. The last commit names the finished file, which is then moved into place. With state the spool stays, since
// a later run needs the values as they were: the file holds those of a column of mixed types only as JSON.
import { createWriteStream, rmSync } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';
import { ByteStream } from '../../formats/bytes/byte-stream.ts';
import { decodeFile } from '../../formats/decode-file.ts';
import type { WholeEncoder } from '../../formats/file-format.ts';
import { isGzipName } from '../../formats/file-formats.ts';
import type { OutputRecord, OutputWriter } from '../log.ts';
import { AppendedFile, type Extent } from './appended-file.ts';
import {
  checkCommitted,
  checkVersion,
  fingerprintOf,
  hiddenBeside,
  moveIfThere,
  sizeOf,
  sync,
  syncFolderOf,
} from './disk.ts';
import { fileSource } from './source.ts';
import { readSpool, spoolFrame } from './spool.ts';

export type StagedMark = {
  version: 1;
  /** Of the spool, and once it has ended, of the file. */
  length: number;
  fingerprint?: string;
  ended: boolean;
  /** The spool of a file that has ended. Older marks have none. */
  spool?: Extent;
  /** How often a run has gone on after an end. It keeps a file that was never committed from being published. */
  round: number;
};

export class StagedFile implements OutputWriter {
  readonly #path: string;
  readonly #spoolPath: string;
  readonly #encode: WholeEncoder;
  readonly #durable: boolean;
  #mark: StagedMark;
  /** Open unless the file has ended. */
  #spool: AppendedFile | undefined;
  #unpublished = false;

  constructor(path: string, encode: WholeEncoder, mark: StagedMark | undefined, durable: boolean) {
    checkVersion(mark, path);
    this.#path = path;
    this.#spoolPath = hiddenBeside(path, 'spool');
    this.#encode = encode;
    this.#durable = durable;
    this.#mark = mark ?? { version: 1, length: 0, ended: false, round: 0 };
    if (mark?.ended) {
      moveIfThere(this.#staged(), path, durable);
      checkCommitted(path, mark.length, sizeOf(path) === mark.length ? mark.fingerprint : 'of another length');
    } else this.#spool = new AppendedFile(this.#spoolPath, mark, durable);
  }

  async write(records: readonly OutputRecord[]): Promise<void> {
    if (records.length === 0) return;
    this.#spool ??= await this.#reopen();
    this.#spool.append(spoolFrame(records.map((record) => record.value)));
  }

  async prepare(last: boolean): Promise<StagedMark> {
    if (!this.#spool) return this.#mark;
    const spool = await this.#spool.secure();
    this.#mark = { version: 1, ...spool, ended: false, round: this.#mark.round };
    if (!last) return this.#mark;
    this.#spool.check();
    const bytes = this.#encode(() => readSpool(this.#spoolPath));
    const file = createWriteStream(this.#staged());
    await (isGzipName(this.#path) ? pipeline(bytes, createGzip(), file) : pipeline(bytes, file));
    if (this.#durable) await sync(this.#staged()).then(() => syncFolderOf(this.#path));
    const length = file.bytesWritten;
    this.#mark = { ...this.#mark, length, fingerprint: fingerprintOf(this.#staged(), length), ended: true, spool };
    [this.#spool, this.#unpublished] = [undefined, true];
    return this.#mark;
  }

  async publish(): Promise<void> {
    if (!this.#unpublished) return;
    moveIfThere(this.#staged(), this.#path, this.#durable);
    checkCommitted(this.#path, this.#mark.length, this.#mark.fingerprint);
    this.#unpublished = false;
  }

  async close(): Promise<void> {
    if (!this.#durable) for (const path of [this.#spoolPath, this.#staged()]) rmSync(path, { force: true });
  }

  #staged(): string {
    return hiddenBeside(this.#path, `${this.#mark.round}.staged`);
  }

  /** A run that was stopped goes on: the rows that it published come first. */
  async #reopen(): Promise<AppendedFile> {
    const { spool: kept, round } = this.#mark;
    this.#mark = { version: 1, length: 0, ended: false, round: round + 1 };
    const spool = new AppendedFile(this.#spoolPath, kept, this.#durable);
    if (kept) return spool;
    const source = await fileSource(this.#path);
    const bytes = new ByteStream(source.open(new AbortController().signal));
    for await (const chunk of decodeFile({ ...source, bytes }, { settings: {} }))
      spool.append(spoolFrame(chunk.decode()));
    return spool;
  }
}
