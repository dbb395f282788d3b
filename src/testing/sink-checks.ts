// What the engine relies on in an output, played as crashes at each point of a commit. A crashed writer is just left open.
import assert from 'node:assert/strict';
import type { Destination, Mark, OutputWriter } from '../connectors/log.ts';
import type { OpenSink } from '../dsl/connectors.ts';
import { sinkDestination } from '../engine/runtime/output/sink-destination.ts';
import { createRow, NEVER_LATE } from '../operators/runtime/row.ts';
import { named, type SampleRow, sampleRows } from './checks.ts';

interface Subject {
  readonly destination: Destination;
  stored(): Iterable<SampleRow> | Promise<Iterable<SampleRow>>;
}

interface Play {
  /** Starts a run, from the mark of the last commit. */
  open(mark?: Mark, lane?: number): Promise<OutputWriter>;
  /** The place holds the rows below this number, each once. */
  holds(until: number): Promise<void>;
  readonly hasLanes: boolean;
}

/** Writes and prepares, and gives the mark as a store would give it back. */
async function prepare(writer: OutputWriter, from: number, until: number, last = false): Promise<Mark> {
  await writer.write(
    sampleRows(from, until).map((row) => createRow(row, row.n, 1, NEVER_LATE, 'in', 0, row.n, undefined)),
  );
  return JSON.parse(JSON.stringify(await writer.prepare(last)));
}

async function commit(writer: OutputWriter, from: number, until: number, last = false): Promise<Mark> {
  const mark = await prepare(writer, from, until, last);
  await writer.publish();
  return mark;
}

const CHECKS: Record<string, (play: Play) => Promise<void>> = {
  async 'holds each row of several batches'({ open, holds }) {
    const writer = await open();
    await commit(writer, 0, 5);
    await commit(writer, 5, 5);
    await commit(writer, 5, 300, true);
    await holds(300);
  },
  async 'holds a batch once that comes again, cut otherwise, after a crash'({ open, holds }) {
    await prepare(await open(), 0, 3);
    const second = await open();
    const mark = await commit(second, 0, 5);
    await prepare(second, 5, 10);
    const third = await open(mark);
    await commit(third, 5, 7);
    await commit(third, 7, 12, true);
    await holds(12);
  },
  async 'shows a batch that was committed just before a crash, however often it recovers'({ open, holds }) {
    const mark = await prepare(await open(), 0, 5, true);
    await open(mark);
    await holds(5);
    await commit(await open(mark), 5, 8, true);
    await holds(8);
  },
  async 'drops a prepared batch that was never committed'({ open, holds }) {
    const first = await open();
    const mark = await commit(first, 0, 5);
    // Without a mark it is at least once, and relies on the batch coming again.
    if (mark === null) return;
    await prepare(first, 5, 10);
    await commit(await open(mark), 5, 5, true);
    await holds(5);
  },
  async "leaves another lane's prepared batch alone"({ open, holds, hasLanes }) {
    if (!hasLanes) return;
    const first = await open(undefined, 0);
    await prepare(first, 0, 5, true);
    await commit(await open(undefined, 1), 5, 10, true);
    await first.publish();
    await holds(10);
  },
};

export async function checkDestination(create: (check: number) => Subject | Promise<Subject>): Promise<void> {
  for (const [index, [name, check]] of Object.entries(CHECKS).entries()) {
    const { destination, stored } = await create(index);
    const writers: OutputWriter[] = [];
    const play: Play = {
      hasLanes: destination.forLane !== undefined,
      async open(mark, lane) {
        const own = lane === undefined ? destination : (destination.forLane?.(lane) as Destination);
        writers.push(await own.open({ mark: mark ?? undefined, durable: true }));
        return writers[writers.length - 1];
      },
      async holds(until) {
        const rows = [...(await stored())].map(({ n, text }) => ({ n, text }));
        assert.deepEqual(
          rows.sort((a, b) => a.n - b.n),
          sampleRows(0, until),
        );
      },
    };
    await named(name, () => check(play)).finally(() => Promise.allSettled(writers.map((writer) => writer.close())));
  }
}

/**
 * Throws unless a sink ends up with each row once, wherever the run crashes. It may do so by transactions, or by the
 * records' `id`. `create` makes a new, empty place in the other system, and gives the sink and a way to read the place.
 * @example
 * await checkSink(() => {
 *   const rows = new Map<string, SampleRow>();
 *   const sink = () => ({ write: async (records) => records.map(({ id, value }) => rows.set(id, value)) }) as Sink<SampleRow>;
 *   return { sink, stored: () => rows.values() };
 * })
 */
export function checkSink(create: () => SinkUnderTest | Promise<SinkUnderTest>): Promise<void> {
  return checkDestination(async (check) => {
    const subject = await create();
    const [open, limits] = [subject.sink as OpenSink<unknown>, { timeout: 30_000, retries: 0 }];
    const destination = sinkDestination({ id: `check/${check}`, step: 'sink', open, limits });
    return { destination, stored: () => subject.stored() };
  });
}

interface SinkUnderTest {
  /** What a pipeline would give to `.sink()`. */
  sink: OpenSink<SampleRow>;
  /**
   * The rows that a reader of the other system sees.
   * @example
   * const table = new Map<number, SampleRow>();
   * const stored = () => table.values();
   */
  stored(): Iterable<SampleRow> | Promise<Iterable<SampleRow>>;
}
