// LevelDB writes a checksum with every log record and table block, but as `level` opens it, it skips a bad record in
// silence and never checks a block. So its files are verified here before it opens them. The layouts are those of
// LevelDB's doc/log_format.md and doc/table_format.md, and of db/version_edit.cc for the manifest.
import { readdir, readFile } from 'node:fs/promises';
import path from 'node:path';
import { crc32c } from '@node-rs/crc32';
import { messageOf } from '../../base/errors.ts';
import { damaged } from '../damage.ts';

const LOG_BLOCK = 32_768;
const LOG_HEADER = 7;
const [FULL, FIRST, LAST] = [1, 2, 4];
const TABLE_FOOTER = 48;
const SNAPPY = 1;
const SECTOR = 512;

function checksum(bytes: Buffer): number {
  const crc = crc32c(bytes);
  return (((crc >>> 15) | (crc << 17)) + 0xa282ead8) >>> 0;
}

class Cursor {
  readonly #bytes: Buffer;
  at = 0;

  constructor(bytes: Buffer) {
    this.#bytes = bytes;
  }

  varint(): number {
    for (let [value, scale] = [0, 1]; ; scale *= 128) {
      const byte = this.#bytes.readUInt8(this.at++);
      value += (byte & 127) * scale;
      if (byte < 128) return value;
    }
  }

  take(length = this.varint()): Buffer {
    this.at += length;
    return this.#bytes.subarray(this.at - length, this.at);
  }
}

/** Where the fragment that starts at `at` claims to end. */
const fragmentEnd = (log: Buffer, at: number): number =>
  at + LOG_HEADER + (at + LOG_HEADER <= log.length ? log.readUInt16LE(at + 4) : 0);

function isSound(log: Buffer, at: number): boolean {
  const end = fragmentEnd(log, at);
  return end <= log.length && checksum(log.subarray(at + 6, end)) === log.readUInt32LE(at);
}

/** A crash can leave the last write cut short, or with sectors that were never filled. No write follows such a one. */
function isUnfinished(log: Buffer, at: number): boolean {
  for (let next = at + 1; next + LOG_HEADER <= log.length; next++) {
    if ((log[next + 6] === FULL || log[next + 6] === FIRST) && isSound(log, next)) return false;
  }
  const end = fragmentEnd(log, at);
  const isBlank = (from: number, to: number) => log.subarray(from, to).every((byte) => byte === 0);
  if (end > log.length || isBlank(at, at + LOG_HEADER)) return true;
  for (let sector = Math.ceil(at / SECTOR) * SECTOR; sector < end; sector += SECTOR) {
    if (isBlank(sector, sector + SECTOR)) return true;
  }
  return false;
}

/** The records of a log or a manifest, each as its fragments. */
function recordsOf(log: Buffer): Buffer[][] {
  const records: Buffer[][] = [];
  let fragments: Buffer[] = [];
  for (let at = 0; at < log.length; ) {
    const room = LOG_BLOCK - (at % LOG_BLOCK);
    if (room < LOG_HEADER) {
      at += room;
      continue;
    }
    if (!isSound(log, at)) {
      if (isUnfinished(log, at)) break;
      throw new Error(`the record at byte ${at} fails its checksum`);
    }
    const [type, end] = [log[at + 6], fragmentEnd(log, at)];
    if (type === FULL || type === FIRST) fragments = [];
    fragments.push(log.subarray(at + LOG_HEADER, end));
    if (type === FULL || type === LAST) records.push(fragments);
    at = end;
  }
  return records;
}

/** The tables that are in use, and the first log that is not in them yet. */
function readManifest(manifest: Buffer): { tables: Set<number>; firstLog: number } {
  const live = { tables: new Set<number>(), firstLog: 0 };
  for (const edit of recordsOf(manifest).map((fragments) => Buffer.concat(fragments))) {
    for (const cursor = new Cursor(edit); cursor.at < edit.length; ) {
      const [tag, first] = [cursor.varint(), cursor.varint()];
      if (tag === 1) cursor.take(first); // The comparator's name
      if (tag === 2) live.firstLog = first;
      if (tag === 5) cursor.take(); // A level's compaction pointer
      if (tag === 6) live.tables.delete(cursor.varint());
      if (tag !== 7) continue;
      live.tables.add(cursor.varint());
      // The table's size, and its least and greatest key.
      cursor.varint();
      cursor.take();
      cursor.take();
    }
  }
  return live;
}

async function verifyTable(table: Buffer): Promise<void> {
  const { uncompressSync } = await import('snappy');
  /** Verifies the block that a handle points to. Returns it with the byte that names its compression. */
  const blockAt = (handle: Cursor): Buffer => {
    const start = handle.varint();
    const end = start + handle.varint() + 1;
    const block = table.subarray(start, end);
    if (end + 4 <= table.length && checksum(block) === table.readUInt32LE(end)) return block;
    throw new Error(`the block at byte ${start} fails its checksum`);
  };
  if (table.toString('hex', table.length - 8) !== '57fb808b247547db') throw new Error('its end is not that of a table');
  const footer = new Cursor(table.subarray(-TABLE_FOOTER));
  // Two blocks list the handles of all others: the filter's, and those of the data.
  for (const block of [blockAt(footer), blockAt(footer)]) {
    const stored = block.subarray(0, -1);
    const index = block.at(-1) === SNAPPY ? (uncompressSync(stored, { asBuffer: true }) as Buffer) : stored;
    const entriesEnd = index.length - 4 * (index.readUInt32LE(index.length - 4) + 1);
    for (const cursor = new Cursor(index); cursor.at < entriesEnd; ) {
      const [, keyLength, handleLength] = [cursor.varint(), cursor.varint(), cursor.varint()];
      cursor.take(keyLength);
      blockAt(new Cursor(cursor.take(handleLength)));
    }
  }
}

async function findDamage(folder: string): Promise<string | undefined> {
  let name = 'CURRENT';
  const read = (file: string) => {
    name = file;
    return readFile(path.join(folder, file));
  };
  const numbered = (number: number, extension: string) => `${String(number).padStart(6, '0')}.${extension}`;
  try {
    const names = await readdir(folder);
    // LevelDB writes CURRENT before any data, and takes a folder without it for a new one.
    if (!names.some((each) => /^CURRENT$|\.(log|ldb)$/.test(each))) return undefined;
    const { tables, firstLog } = readManifest(await read(String(await read('CURRENT')).trim()));
    const logs = names.filter((each) => each.endsWith('.log') && Number.parseInt(each, 10) > firstLog);
    for (const log of firstLog > 0 ? [numbered(firstLog, 'log'), ...logs] : logs) recordsOf(await read(log));
    for (const table of tables) await verifyTable(await read(numbered(table, 'ldb')));
    return undefined;
  } catch (error) {
    const { code, syscall } = error as NodeJS.ErrnoException;
    if (code === 'ENOENT') return `${name} is missing`;
    // A file that can't be read, as for want of rights, is LevelDB's to report.
    return syscall ? undefined : `in ${name}, ${messageOf(error)}`;
  }
}

/** Throws if a file of the LevelDB in `folder` is missing or fails a checksum. */
export async function verifyLevel(folder: string): Promise<void> {
  const damage = await findDamage(folder);
  // Files come and go while another process has the folder open, which LevelDB's lock will report. Damage stays.
  if (damage && damage === (await findDamage(folder))) throw damaged(folder, damage);
}
