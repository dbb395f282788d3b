// Rows go to the journal, which a commit makes durable, and to a spool for their file. A file is published only after
// a commit has recorded that it is closed. Its name and bytes are then settled, so publishing it twice does no harm.
import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import type { OutputRecord, OutputWriter } from '../log.ts';
import type { ObjectStore } from '../objects/store.ts';
import { formatName } from './file-name.ts';
import { type Entry, Journal, type Run } from './journal.ts';
import type { ArchivePattern } from './pattern.ts';
import type { Rolling } from './rolling.ts';
import { encodeRow, sortRows } from './row.ts';
import { Spool } from './spool.ts';

export const MARK_VERSION = 1;

export type ArchiveMark = {
  version: number;
  /** The journal's folder, which tells one pattern and lane from another. */
  journal: string;
  runs: Run[];
  /** The numbers of this commit's first piece, of the first that an open file needs, and of the next. */
  fresh: number;
  needed: number;
  next: number;
  serial: number;
};

export interface Archive {
  readonly store: ObjectStore;
  readonly pattern: ArchivePattern;
  readonly rolling: Rolling;
  readonly lane: number;
  readonly journal: string;
  readonly now: () => number;
}

interface FileHeader {
  readonly serial: number;
  readonly folder: string;
  readonly partition: number;
  readonly gzip: boolean;
  readonly openedAt: number;
  closed: boolean;
}

interface StagedFile {
  readonly header: FileHeader;
  readonly spool: Spool;
  readonly firstPiece: number;
  size: number;
  unflushed: string;
}

const MOST_OPEN = 2048;
const MOST_UNFLUSHED = 8 * 2 ** 20;

const slotOf = ({ partition, folder }: { partition: number; folder: string }) => `${partition} ${folder}`;

function stagedFile(header: FileHeader, firstPiece: number): StagedFile {
  return { header, firstPiece, spool: new Spool(), size: 0, unflushed: '' };
}

export class ArchiveWriter implements OutputWriter {
  readonly #archive: Archive;
  readonly #durable: boolean;
  readonly #journal: Journal<FileHeader>;
  /** Oldest first. */
  readonly #open = new Map<string, StagedFile>();
  readonly #changed = new Set<StagedFile>();
  readonly #closed: StagedFile[] = [];
  #prepared = { closed: 0, needed: 0, wrote: false };
  #fresh: number;
  #serial: number;
  #unflushed = 0;

  constructor(archive: Archive, mark: ArchiveMark | undefined, durable: boolean) {
    this.#archive = archive;
    this.#durable = durable;
    this.#journal = new Journal(archive.store, archive.journal, mark?.runs ?? [], mark?.next ?? 0);
    this.#fresh = this.#journal.next;
    this.#serial = mark?.serial ?? 0;
  }

  /** Rebuilds the open files of the last commit, and publishes those that it closed. */
  async recover({ fresh, needed } = { fresh: 0, needed: 0 }): Promise<void> {
    const files = new Map<number, StagedFile>();
    let published = false;
    for await (const { number, entries } of this.#journal.replay(needed)) {
      // Pieces are deleted only after the commit's closed files are out.
      published ||= entries === undefined;
      for (const { header, bytes } of entries ?? []) {
        const file = files.get(header.serial) ?? stagedFile(header, number);
        files.set(header.serial, file);
        file.spool.append(bytes);
        file.size += bytes.length;
        file.header.closed = header.closed;
        if (header.closed && number < fresh) {
          file.spool.close();
          files.delete(header.serial);
        }
      }
    }
    for (const file of [...files.values()].sort((a, b) => a.header.serial - b.header.serial)) {
      if (!file.header.closed && file.firstPiece >= needed) this.#open.set(slotOf(file.header), file);
      else if (published) file.spool.close();
      else this.#closed.push(file);
    }
    this.#prepared = { closed: this.#closed.length, needed, wrote: false };
    await this.publish();
  }

  write(records: readonly OutputRecord[]): void | Promise<void> {
    const { pattern, rolling, now } = this.#archive;
    for (const record of records) {
      const place = { partition: record.partition, folder: pattern.folderOf(record) };
      const line = encodeRow(record);
      const size = Buffer.byteLength(line);
      let file = this.#open.get(slotOf(place));
      if (!file || file.size + size > rolling.size) {
        if (file) this.#closeFile(file);
        const header = { ...place, serial: this.#serial++, gzip: rolling.gzip, openedAt: now(), closed: false };
        file = stagedFile(header, this.#journal.next);
        this.#open.set(slotOf(place), file);
      }
      file.unflushed += line;
      file.size += size;
      this.#unflushed += size;
      this.#changed.add(file);
    }
    if (this.#unflushed > MOST_UNFLUSHED) return this.#flush();
  }

  due(): boolean {
    const [oldest] = this.#open.values();
    return oldest !== undefined && this.#archive.now() - oldest.header.openedAt >= this.#archive.rolling.interval;
  }

  async prepare(last: boolean): Promise<ArchiveMark> {
    for (const file of this.#open.values()) {
      if (last || this.due() || this.#open.size > MOST_OPEN) this.#closeFile(file);
      else break;
    }
    const flushed = this.#flush();
    const [fresh, next] = [this.#fresh, this.#journal.next];
    const [oldest] = this.#open.values();
    const needed = oldest?.firstPiece ?? next;
    const runs = this.#journal.runsFrom(this.#closed.reduce((from, file) => Math.min(from, file.firstPiece), needed));
    const mark = {
      version: MARK_VERSION,
      journal: this.#archive.journal,
      runs,
      fresh,
      needed,
      next,
      serial: this.#serial,
    };
    this.#prepared = { closed: this.#closed.length, needed, wrote: next > fresh };
    this.#fresh = next;
    await flushed;
    return mark;
  }

  async publish(): Promise<void> {
    const { closed, needed, wrote } = this.#prepared;
    this.#prepared = { closed: 0, needed, wrote: false };
    for (const file of this.#closed.slice(0, closed)) await this.#publishFile(file);
    this.#closed.splice(0, closed);
    await this.#journal.deleteBefore(needed);
    if (wrote) await this.#journal.deleteStrays();
  }

  async close(): Promise<void> {
    for (const { spool } of [...this.#open.values(), ...this.#closed]) spool.close();
  }

  #closeFile(file: StagedFile): void {
    file.header.closed = true;
    this.#open.delete(slotOf(file.header));
    this.#changed.add(file);
    this.#closed.push(file);
  }

  /** Takes the rows and the piece's number at once; only the storing is left to wait for. */
  async #flush(): Promise<void> {
    const entries: Entry<FileHeader>[] = [];
    for (const file of this.#changed) {
      const bytes = Buffer.from(file.unflushed);
      file.unflushed = '';
      file.spool.append(bytes);
      entries.push({ header: file.header, bytes });
    }
    this.#changed.clear();
    this.#unflushed = 0;
    if (this.#durable && entries.length > 0) await this.#journal.append(entries);
  }

  async #publishFile({ header, spool }: StagedFile): Promise<void> {
    const { store, lane, journal } = this.#archive;
    const { bytes, first, last } = sortRows(spool.read());
    const key = header.folder + formatName({ ...header, first, last, lane });
    await store.put(key, header.gzip ? await promisify(gzip)(bytes) : bytes, { scratch: journal });
    spool.close();
  }
}
