// The samples are runs of every-store.ts that version 1 of the formats stopped half-way. Today's code must take each
// up, and end with the rows of a run that never stopped.
import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { results } from 'thalweg/testing';
import { describe, expect, it, onTestFinished } from 'vitest';
import { planOf } from '../../src/dsl/pipeline.ts';
import { withControl } from '../../src/engine/kafka/generations/control.ts';
import { start } from '../../src/engine/launch/start.ts';
import { sorted } from '../backtest/rows.ts';
import { sharedClient } from '../connectors/kafka/client.ts';
import { boxed, renamed } from '../engine/boxed.ts';
import { cliOk, parseLines } from '../support/cli.ts';
import {
  BINARY,
  createTopic,
  hasKafka,
  type Message,
  produce,
  produceRows,
  readRows,
  transact,
  uniqueName,
} from '../support/kafka.ts';
import { ROOT } from '../support/root.ts';
import { scratch } from '../support/scratch.ts';
import everyStore, { EVENTS } from './every-store.ts';

const RUN = ['run', join(ROOT, 'test/stored/every-store.ts')];

it('a state directory of version 1 goes on', async () => {
  const cwd = scratch();
  cpSync(join(ROOT, 'test/fixtures/state-v1'), cwd, { recursive: true });
  const { stderr } = await cliOk([...RUN, '--in', 'events.ndjson', '--out', 'rows.ndjson', '--state', 'state'], {
    cwd,
  });
  expect(stderr).toMatch(/^Read 60 records/);
  const whole = (await cliOk([...RUN, '--in', 'events.ndjson'], { cwd })).rows();
  expect(new Set(whole.map(({ step }) => step)).size).toBe(16);
  expect(sorted(parseLines(readFileSync(join(cwd, 'rows.ndjson'), 'utf8')))).toEqual(sorted(whole));
});

it('a state directory of version 1 is migrated', async () => {
  const cwd = scratch();
  cpSync(join(ROOT, 'test/fixtures/state-v1'), cwd, { recursive: true });
  // The state names its files by relative paths.
  process.chdir(cwd);
  onTestFinished(() => process.chdir(ROOT));
  const [events, rows, state] = ['events.ndjson', 'rows.ndjson', 'state'];
  await start('run', renamed(boxed(planOf(everyStore))), { inputs: { events }, outputs: { rows }, state }).done;
  const whole = await results(everyStore, { inputs: { events } });
  expect(sorted(parseLines(readFileSync(rows, 'utf8')))).toEqual(sorted(JSON.parse(JSON.stringify(whole.rows))));
});

describe.skipIf(!hasKafka)('internal topics', () => {
  const shared = sharedClient();
  const MIGRATED = 'under new names and versions';
  const KEEP = { 'retention.ms': -1 };

  /** Each message gets the offset that it had. A gap of one is a commit's marker, and a wider one an aborted transaction. */
  async function rebuild(topic: string, messages: Message[]) {
    for (const partition of new Set(messages.map((message) => message.partition))) {
      let [run, next]: [Message[], number] = [[], 0];
      for (const message of messages.filter((each) => each.partition === partition)) {
        const gap = message.offset - next;
        if (gap === 1) await transact(topic, topic, run, 'commit', BINARY);
        if (gap > 1) {
          await produce(topic, run, BINARY);
          await transact(topic, topic, Array(gap - 1).fill(message), 'abort', BINARY);
        }
        [run, next] = [gap > 0 ? [message] : [...run, message], message.offset + 1];
      }
      await transact(topic, topic, run, 'commit', BINARY);
    }
  }

  it('of generations in format 1 say which one writes, and how far the next has come', async () => {
    const [app, sample] = [uniqueName(), readFileSync(join(ROOT, 'test/fixtures/generations-v1.json'), 'utf8')];
    await produce(await createTopic(1, { name: `${app}-application` }), JSON.parse(sample));
    expect(await withControl(shared.kafka, app, ({ state }) => state)).toMatchObject({
      live: { number: 2 },
      next: { number: 3, version: { lanes: 2 }, hold: false },
      barrier: { timeout: 6000 },
      retired: [{ number: 1, version: { lanes: 3 }, deleted: true }],
    });
  });

  // In all but the first, one of two instances was killed while the other went on sending to it.
  it.each([
    ['v1', ''],
    ['v1-instances', ''],
    ['v2', ''],
    ['v1-instances', '--upgrade --lanes 3'],
    ['v1-instances', MIGRATED],
  ])('of %s go on, with the shuffle batches that were under way %s', async (name, flags) => {
    const sample = JSON.parse(readFileSync(join(ROOT, `test/fixtures/topics-${name}.json`), 'utf8'));
    const app = uniqueName();
    const topic = (role: string, partitions: number, config: Record<string, string | number> = KEEP) =>
      createTopic(partitions, { name: `${app}-${role}`, config });
    const topics = {
      events: await topic('events', 2),
      changelog: await topic('changelog', 2, { 'cleanup.policy': 'compact' }),
      repartition: await topic('repartition', 2),
    };
    await produceRows(topics.events, EVENTS, (_, index) => ({ partition: index % 2 }));
    await rebuild(topics.changelog, sample.changelog);
    await rebuild(topics.repartition, sample.repartition);
    for (const { partition, end } of sample.purged ?? []) {
      await produce(topics.repartition, Array(end).fill({ partition, value: 'purged' }));
    }
    // The record names topics and their ids, which no other broker has.
    let record: string = sample.application.replaceAll('sample-', `${app}-`);
    for (const [role, name] of Object.entries(topics))
      record = record.replace(sample.ids[role], (await shared.kafka.admin.require(name)).id);
    await produce(await topic('application', 1), [{ value: record }]);

    const rowsOf = async (id: string, ...more: string[]) => {
      const output = await createTopic(1, { name: `${id}-rows`, config: KEEP });
      const where = ['--brokers', shared.brokers, '--app', id, '--in', `kafka:${topics.events}`];
      if (id === app && flags === MIGRATED) {
        const bindings = { inputs: { events: `kafka:${topics.events}` }, outputs: { rows: `kafka:${output}` } };
        const settings = { brokers: shared.brokers, app, untilEnd: true, idle: 'forever' } as const;
        await start('run', renamed(boxed(planOf(everyStore))), { ...bindings, ...settings }).done;
      } else await cliOk([...RUN, ...where, '--out', `kafka:${output}`, '--until-end', '--idle', 'forever', ...more]);
      return readRows(output);
    };
    const [rest, whole] = await Promise.all([rowsOf(app, ...flags.split(' ').filter(Boolean)), rowsOf(uniqueName())]);
    expect(Math.min(rest.length, sample.rows.length)).toBeGreaterThan(100);
    expect(sorted([...sample.rows, ...rest])).toEqual(sorted(whole));
  });
});
