import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { openStore } from '../../src/connectors/objects/index.ts';
import type { LocationSettings } from '../../src/connectors/settings.ts';
import { sensorMessages } from '../../src/generators/sensor-messages.ts';
import { cliOk, parseLines } from '../support/cli.ts';
import { createTopic, hasKafka, kafkaBrokers, produceRows, uniqueName } from '../support/kafka.ts';
import { underKills } from '../support/kills.ts';
import { LONG } from '../support/long.ts';
import { writeRows } from '../support/ndjson.ts';
import { hasS3, type S3Server, sharedS3 } from '../support/s3.ts';
import { scratch } from '../support/scratch.ts';

const KILLS = LONG ? 20 : 3;
const MESSAGES: any[] = [...sensorMessages(1, 1500 * KILLS, { step: 1000 })];
const ROLLING = ['--batch-size', '100', '--roll-size', '40KB'];

/** The first message of each uuid, with its place in the input. */
function firsts(placeOf: (index: number) => object) {
  const seen = new Set<string>();
  return MESSAGES.flatMap((message, index) =>
    seen.size < seen.add(message.uuid).size ? [{ ...placeOf(index), ...message }] : [],
  );
}

/** An archive as another tool would see it: every line of every file that is not hidden, with the file's folder. */
async function rowsOf(root: string, settings: LocationSettings, keep = (_: any) => true) {
  const store = await openStore(root, settings);
  const rows: any[] = [];
  for (const { key } of (await store.list()).filter(({ key }) => !key.startsWith('.'))) {
    const lines = parseLines(new TextDecoder().decode(await store.get(key)));
    rows.push(...lines.map(({ _time, ...row }) => ({ ...row, folder: key.replace(/[^/]+$/, '') })));
  }
  return rows.filter(keep).sort((a, b) => a.sequence_id - b.sequence_id);
}

const progressIn = (root: string, settings: LocationSettings) => async () =>
  (await (await openStore(root, settings)).list('.staging/')).map(({ key }) => key).join();

function holdsEachRecordOnce(place: () => string, access: () => Partial<Pick<S3Server, 'settings' | 'env'>>) {
  it(`holds each record of a file once after ${KILLS} kills, and replays`, { timeout: 600_000 }, async () => {
    const { settings = {}, env } = access();
    await underKills(KILLS, () => {
      const [call, root] = [{ cwd: scratch(), env }, place()];
      writeRows(join(call.cwd, 'in.ndjson'), MESSAGES);
      const args = ['run', 'archive', '--in', 'in.ndjson', '--out', `${root}/%Y-%m-%d/{site}/`, '--state', 'state'];
      async function verify() {
        const expected = firsts((index) => ({ _partition: 0, _offset: index }));
        expect(await rowsOf(root, settings)).toEqual(
          expected.map((row) => ({ ...row, folder: `${row.utc.slice(0, 10)}/${row.site}/` })),
        );
        const replayed = (await cliOk(['replay', 'archive', '--in', root], call)).rows();
        expect(replayed.sort((a, b) => a.sequence_id - b.sequence_id)).toEqual(firsts(() => ({})));
      }
      return { args: [...args, ...ROLLING], call, progress: progressIn(root, settings), verify };
    });
  });
}

describe('an archive on disk', () => holdsEachRecordOnce(scratch, () => ({})));

describe.skipIf(!hasS3)('an archive in S3', () => {
  let s3: S3Server;
  beforeAll(async () => {
    s3 = await sharedS3();
  });

  holdsEachRecordOnce(
    () => s3.place(),
    () => s3,
  );

  it.skipIf(!hasKafka)(
    `holds a topic's records once after ${KILLS} kills that lose the state`,
    { timeout: 900_000 },
    async () => {
      // A repeat goes to the partition of its first, as it would with the uuid for a key.
      const partitionOf = (message: any) => message.sequence_id % 3;
      const [brokers, topic] = [await kafkaBrokers(), await createTopic(3)];
      await produceRows(topic, MESSAGES, (message) => ({ partition: partitionOf(message) }));
      // A run that stops at the topic's end still waits for each partition to pass the others' last records.
      const timestamp = Date.now() + 1000;
      await produceRows(
        topic,
        [0, 1, 2].map(() => ({ site: 'last' })),
        (_, partition) => ({ partition, timestamp }),
      );
      const next = [0, 0, 0];
      const places = MESSAGES.map(partitionOf).map((_partition) => ({ _partition, _offset: next[_partition]++ }));

      await underKills(KILLS, () => {
        const [root, cwd] = [s3.place(), scratch()];
        const bindings = ['--in', `kafka:${topic}`, '--out', `${root}/{site}/`, '--until-end'];
        let starts = 0;
        const args = ['run', 'archive', '--brokers', brokers, '--app', uniqueName(), ...bindings, ...ROLLING];
        return {
          get args() {
            return [...args, '--state', `state-${starts++}`];
          },
          call: { cwd, env: s3.env },
          progress: progressIn(root, s3.settings),
          async verify() {
            const expected = firsts((index) => places[index]).map((row) => ({ ...row, folder: `${row.site}/` }));
            expect(await rowsOf(root, s3.settings, (row) => row.site !== 'last')).toEqual(expected);
          },
        };
      });
    },
  );
});
