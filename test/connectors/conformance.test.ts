import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { from, pipeline, run, type Source } from 'thalweg';
import { checkSink, checkSource, type SampleRow } from 'thalweg/testing';
import { describe, expect, it } from 'vitest';
import { archiveDestination } from '../../src/connectors/archive/destination.ts';
import { fileDestination } from '../../src/connectors/files/index.ts';
import { openTopicLog } from '../../src/connectors/kafka/index.ts';
import { destinationOf, openLog } from '../../src/connectors/locations.ts';
import { memoryLog } from '../../src/connectors/memory-log.ts';
import { s3Destination } from '../../src/connectors/objects/s3-output.ts';
import { checkDestination } from '../../src/testing/sink-checks.ts';
import { checkLog } from '../../src/testing/source-checks.ts';
import { createTopic, hasKafka, produceRows } from '../support/kafka.ts';
import { hasS3, sharedS3 } from '../support/s3.ts';
import { scratch } from '../support/scratch.ts';
import { readAll, record } from './archive/driver.ts';
import { sharedClient } from './kafka/client.ts';

function conforms(
  name: string,
  place: () => Promise<{ root: string; settings: object }>,
  create: typeof archiveDestination,
) {
  it(`${name} as an output`, () =>
    checkDestination(async () => {
      const { root, settings } = await place();
      const where = `${root}/${name}`;
      return {
        destination: await create(where, { settings: { ...settings, state: scratch() } }),
        stored: async () => (await readAll(await openLog(where, { settings }))).map(({ value }) => value),
      };
    }));

  it(`${name} as an input`, () =>
    checkLog(async (rows) => {
      if (rows.length === 0) return memoryLog('empty', [[]]);
      const { root, settings } = await place();
      const writer = await (await destinationOf(`${root}/${name}`, { settings })).open({
        mark: undefined,
        durable: false,
      });
      await writer.write(rows.map((row) => record(row.n % 2, row.n, row)));
      await writer.prepare(true);
      await writer.publish();
      await writer.close();
      return openLog(`${root}/${name}`, { settings });
    }));
}

describe('on a disk', () => {
  const place = async () => ({ root: scratch(), settings: {} });
  for (const extension of ['ndjson', 'ndjson.gz', 'json', 'csv', 'parquet', 'avro']) {
    conforms(`rows.${extension}`, place, async (where, options) => fileDestination(where, options));
  }
  conforms('archive/', place, archiveDestination);
});

describe.skipIf(!hasS3)('in S3', () => {
  const place = () => sharedS3().then((s3) => ({ root: s3.place(), settings: s3.settings }));
  conforms('rows.ndjson', place, async (where, options) => s3Destination(where, options));
  conforms('archive/', place, archiveDestination);
});

describe.skipIf(!hasKafka)('on Kafka', () => {
  const shared = sharedClient();
  it('a topic as an input', () =>
    checkLog(async (rows) => {
      const topic = await createTopic(2);
      if (rows.length > 0) await produceRows(topic, rows, (_, index) => ({ partition: index % 2 }));
      return openTopicLog(shared.kafka, topic, { settings: {}, until: 'end' });
    }));
});

/** `first` gives the first position to read after another. */
const polling = (rows: SampleRow[], first = (after: number) => after + 1): Source<SampleRow> => ({
  partitions: 2,
  async *read({ partition, after }) {
    for (let next = after === undefined ? 0 : first(Number(after)); ; ) {
      const page = rows.filter(({ n }) => n >= next && n % 2 === partition).slice(0, 4);
      next = (page.at(-1)?.n ?? next - 1) + 1;
      yield page.map((value) => ({ value, position: value.n }));
    }
  },
});

describe('the checks', () => {
  it('pass a source that polls', () => checkSource((rows) => polling(rows)));

  it('fail a source that repeats the record at its position, or gives none', async () => {
    await expect(checkSource((rows) => polling(rows, (after) => after))).rejects.toThrow(/check that it goes on after/);
    const bare = (rows: SampleRow[]) => ({
      read: async function* () {
        yield rows as never;
      },
    });
    await expect(checkSource(bare)).rejects.toThrow(/has no position/);
  });

  const storing = (keyOf: (id: string) => unknown) => () => {
    const rows = new Map<unknown, SampleRow>();
    const write = async (records: readonly { id: string; value: SampleRow }[]) =>
      records.map(({ id, value }) => rows.set(keyOf(id), value));
    return { sink: () => ({ write }), stored: () => rows.values() };
  };

  it('pass a sink that drops repeats by id, and fail one that does not', async () => {
    await checkSink(storing((id) => id));
    await expect(checkSink(storing(() => Symbol()))).rejects.toThrow(/check that it holds a batch once/);
  });

  it('fail a transactional sink that discards the work of others', async () => {
    const careless = () => {
      const [rows, prepared] = [[] as SampleRow[], new Map<string, SampleRow[]>()];
      let count = 0;
      const sink = (open: SampleRow[] = []) => ({
        write: async (records: readonly { value: SampleRow }[]) => open.push(...records.map(({ value }) => value)),
        prepare: async () => prepared.set(String(++count), open.splice(0)) && String(count),
        commit: async (name: string) => rows.push(...(prepared.get(name)?.splice(0) ?? [])),
        recover: async (_: string, keep?: string) =>
          [...prepared.keys()].map((name) => name === keep || prepared.delete(name)),
      });
      return { sink, stored: () => rows };
    };
    await expect(checkSink(careless)).rejects.toThrow(/another lane's prepared batch/);
  });
});

describe('a run on a source', () => {
  const copying = pipeline({ name: 'copy', flow: () => ({ out: from<SampleRow>('in').map(({ n }) => n) }) });

  it('goes on from its positions, and takes up new records', async () => {
    const [rows, state, seen] = [[] as SampleRow[], scratch(), [] as number[]];
    for (const until of [10, 25]) {
      while (rows.length < until) rows.push({ n: rows.length, text: '' });
      const running = run(copying, { inputs: { in: polling(rows) }, state });
      for await (const n of running.output('out')) if (seen.push(n) === until) void running.stop();
    }
    expect(seen.sort((a, b) => a - b)).toEqual(rows.map(({ n }) => n));
  });

  it('names the input of a source that throws, and refuses the state of a file', async () => {
    const [file, out, state] = [join(scratch(), 'in.ndjson'), join(scratch(), 'out.ndjson'), scratch()];
    const failing = {
      read: () => ({ [Symbol.asyncIterator]: () => ({ next: () => Promise.reject(new Error('down')) }) }),
    };
    await expect(run(copying, { inputs: { in: failing }, outputs: { out } }).done).rejects.toThrow(
      /source of the input "in" failed: down/,
    );
    writeFileSync(file, '{"n":1}\n');
    await run(copying, { inputs: { in: file }, outputs: { out }, state }).done;
    await expect(run(copying, { inputs: { in: polling([]) }, outputs: { out }, state }).done).rejects.toThrow(
      /other than a source/,
    );
  });
});
