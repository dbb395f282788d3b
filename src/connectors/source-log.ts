// A user's source as a log. The engine needs offsets that rise, so records are counted beside their positions.
import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf, preview, ThalwegError } from '../base/errors.ts';
import { unlessAborted } from '../base/signals.ts';
import type { Source, SourceRecord } from '../dsl/connectors.ts';
import type { Log, Mark, PartitionReader } from './log.ts';
import { sliceOf } from './memory-log.ts';

/** It is a stored format. */
type SourceMark = { version: 1; position: string | number; count: number };

/** The pause after an empty page, so that a source that polls need not sleep itself. */
const POLL = 100;

/** A Node stream has `read` too, but is an iterable. */
export const isSource = (value: object): value is Source =>
  typeof (value as Source).read === 'function' && !(Symbol.asyncIterator in value);

function checkPage(page: readonly SourceRecord<unknown>[]): void {
  if (!Array.isArray(page)) throw new Error(`it gave ${preview(page)}, where a list of records was expected`);
  const bad = page.findIndex((record) => typeof record?.position !== 'string' && !Number.isFinite(record?.position));
  if (bad >= 0) throw new Error(`its record ${preview(page[bad])} has no position, which is text or a number`);
}

function readerOf(source: Source, where: string, partition: number, from: SourceMark | undefined): PartitionReader {
  const closing = new AbortController();
  const { signal } = closing;
  let pages: AsyncIterator<readonly SourceRecord<unknown>[]> | undefined;
  let page: readonly SourceRecord<unknown>[] = [];
  let [taken, count, caughtUp] = [0, from?.count ?? 0, false];

  /** Leaves `page` used up only at the end. */
  async function fill(): Promise<void> {
    pages ??= source.read({ partition, after: from?.position, signal })[Symbol.asyncIterator]();
    while (taken === page.length) {
      const next = await pages.next();
      if (next.done) return;
      checkPage(next.value);
      [page, taken, caughtUp] = [next.value, 0, next.value.length === 0];
      if (caughtUp) await sleep(POLL, undefined, { signal });
    }
  }

  return {
    async read(limit) {
      await unlessAborted(fill(), signal).catch((cause) => {
        const remedy = 'Check the other system and run again: it goes on from the last commit.';
        throw new ThalwegError('input', `The source of ${where} failed: ${messageOf(cause)}.`, remedy, { cause });
      });
      const records = page.slice(taken, taken + limit);
      const last = records.at(-1);
      if (!last) return undefined;
      const slice = sliceOf(where, count, records, false);
      [taken, count] = [taken + records.length, slice.nextOffset];
      const mark: SourceMark = { version: 1, position: last.position, count };
      return { ...slice, mark, locate: (index) => `${where}, position ${records[index].position}` };
    },
    caughtUp: () => caughtUp,
    async close() {
      closing.abort();
      // A generator that is waiting returns only after its wait, which may never end.
      pages?.return?.().catch(() => {});
    },
  };
}

export function userSourceLog(name: string, source: Source): Log {
  const [description, count] = [`the input "${name}"`, source.partitions ?? 1];
  if (!Number.isInteger(count) || count < 1 || count > 100_000) {
    const problem = `The source of ${description} has ${preview(count)} partitions.`;
    throw new ThalwegError('usage', problem, 'Give a whole number from 1 to 100000.');
  }
  return {
    description,
    stamped: false,
    resumable: true,
    partitions: Array.from({ length: count }, (_, partition) => partition),
    open(partition, from?: { mark: Mark }) {
      const mark = from?.mark as SourceMark | undefined;
      if (from && (mark?.version !== 1 || mark.position === undefined)) {
        const problem = `The stored state has read something other than a source where ${description} is now bound.`;
        throw new ThalwegError('state', problem, 'Bind the input as before, or start with new state.');
      }
      return readerOf(source, count > 1 ? `${description}, partition ${partition}` : description, partition, mark);
    },
  };
}
