// What the engine relies on in an input. Files, archives, topics and users' sources pass the same checks.

import assert from 'node:assert/strict';
import { clone } from '../base/clone.ts';
import { type Log, type Mark, offsetAt } from '../connectors/log.ts';
import { userSourceLog } from '../connectors/source-log.ts';
import type { Source } from '../dsl/connectors.ts';
import { named, type SampleRow, sampleRows } from './checks.ts';

interface Seen {
  readonly value: unknown;
  readonly offset: number;
}

/** Reads one partition until it ends or has caught up. Each mark comes with the count of the records before it. */
async function readFrom(log: Log, partition: number, limit: number, mark?: Mark) {
  const reader = log.open(partition, mark === undefined ? undefined : { mark, ended: false });
  const [records, marks]: [Seen[], [Mark, number][]] = [[], []];
  let poll: NodeJS.Timeout | undefined;
  const caughtUp = new Promise<undefined>((resolve) => {
    poll = setInterval(() => reader.caughtUp() && resolve(undefined), 5);
  });
  try {
    for (;;) {
      const slice = await Promise.race([reader.read(limit), caughtUp]);
      if (!slice) return { records, marks };
      assert.ok(slice.values.length <= limit, 'It gave more records than it was asked for.');
      records.push(...slice.values.map((value, index) => ({ value, offset: offsetAt(slice, index) })));
      assert.ok(records.length <= 1000, 'It gives records without end.');
      marks.push([JSON.parse(JSON.stringify(slice.mark)), records.length]);
    }
  } finally {
    clearInterval(poll);
    await reader.close();
  }
}

export async function checkLog(create: (rows: SampleRow[]) => Log | Promise<Log>): Promise<void> {
  for (const rows of [sampleRows(0, 25), []]) {
    const log = await create(clone(rows));
    try {
      const all: Seen[][] = [];
      for (const partition of log.partitions) all.push((await readFrom(log, partition, 1000)).records);
      await named(`gives each of ${rows.length} rows once`, async () => {
        const values = all.flat().map(({ value }) => ({ ...(value as SampleRow) }));
        assert.deepEqual(
          values.sort((a, b) => a.n - b.n),
          rows,
        );
      });
      for (const [index, partition] of log.partitions.entries()) {
        const { records, marks } = await readFrom(log, partition, 1);
        await named('gives the same order each time', async () => assert.deepEqual(records, all[index]));
        for (const [mark, before] of marks) {
          await named(`goes on after ${JSON.stringify(mark)}`, async () =>
            assert.deepEqual((await readFrom(log, partition, 7, mark)).records, records.slice(before)),
          );
        }
      }
    } finally {
      await log.close?.();
    }
  }
}

/**
 * Throws unless a source gives each row once, in the same order each time, and goes on rightly after every position.
 * `create` puts the rows in a new place of the other system, and gives a source that reads it.
 * @example
 * await checkSource((rows) => ({
 *   async *read({ after = -1 }) {
 *     yield rows.filter(({ n }) => n > Number(after)).map((value) => ({ value, position: value.n }));
 *   },
 * }))
 */
export function checkSource(create: (rows: SampleRow[]) => Source | Promise<Source>): Promise<void> {
  return checkLog(async (rows) => userSourceLog('checked', await create(rows)));
}
