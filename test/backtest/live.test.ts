// The promise itself: a replay says what the live application said. The long form checks every shipped pipeline.
import { describe, expect, it } from 'vitest';
import { planOf } from '../../src/dsl/pipeline.ts';
import { loadPipeline, shippedPipelines } from '../../src/engine/launch/load-pipeline.ts';
import { topologyOf } from '../../src/engine/plan/topology.ts';
import { sharedClient } from '../connectors/kafka/client.ts';
import { cli, cliOk, startCli } from '../support/cli.ts';
import { eventually } from '../support/eventually.ts';
import { createTopic, hasKafka, produce, produceRows, readRows, uniqueName } from '../support/kafka.ts';
import { LONG } from '../support/long.ts';
import { demoRecords } from './demo-records.ts';

const SOME = ['word-count', 'isolation-forest-rolling', 'chi-square-cluster', 'son', 'itemset-tree'];
/** Events go this far back, where a broker would soon delete them. */
const KEEP = { config: { 'retention.ms': -1 } };

describe.skipIf(!hasKafka)('a replay compared with the live output', () => {
  const shared = sharedClient();

  it.each(LONG ? shippedPipelines() : SOME)(
    'of %s, on two instances with a SIGKILL, finds no difference',
    async (name) => {
      const { params: usual, inputs } = await demoRecords(name, 2400);
      // Its usual grace of a year would leave every window of these records open.
      const params = { ...usual, ...(name === 'contract-anomalies' && { grace: '1d' }) };
      const plan = planOf(await loadPipeline(name), params);
      const [app, roles] = [uniqueName(), topologyOf(plan).inputs];
      const args = [
        name,
        '--brokers',
        shared.brokers,
        '--app',
        app,
        ...Object.entries(params).flatMap(([key, value]) => ['--set', `${key}=${value}`]),
      ];
      const began = Date.now() - 60_000;
      const later: (() => Promise<void>)[] = [];
      for (const [input, records] of Object.entries(inputs)) {
        const topic = await createTopic(4, KEEP);
        const messages = records.map((record, index) => ({
          partition: index % 4,
          timestamp: began + Math.floor((50_000 * index) / records.length),
          value: typeof record === 'string' ? record : JSON.stringify(record),
        }));
        await produce(topic, messages.splice(0, roles.get(input)?.finite ? Infinity : messages.length >> 1));
        later.push(() => produce(topic, messages));
        args.push('--in', `${input}=kafka:${topic}`);
      }
      const outputs = [...plan.outputs.keys()];
      for (const output of outputs) await createTopic(2, { name: `${app}-to-${output}`, ...KEEP });
      const live = [
        'run',
        ...args,
        ...outputs.flatMap((output) => ['--out', `${output}=kafka:${app}-to-${output}`]),
        '--idle',
        'forever',
      ];

      const instances = [0, 1].map(() => startCli([...live, '--batch-size', '20']));
      await Promise.all(instances.map((instance) => instance.until(/this instance has/)));
      await eventually(async () => expect(await shared.kafka.admin.groupOffsets(app)).not.toEqual([]));
      await Promise.all(later.map((send) => send()));
      expect((await instances[0].kill()).signal).toBe('SIGKILL');
      await Promise.all([cliOk([...live, '--until-end']), instances[1].kill('SIGTERM')]);

      let same = 0;
      for (const output of LONG ? outputs : outputs.slice(0, 1)) {
        const comparing = ['--output', output, '--compare', `kafka:${app}-to-${output}`, '--fail-on-diff', '--json'];
        const { code, rows, stderr } = await cli(['replay', ...args, ...comparing]);
        expect(rows()[0]?.differences, stderr).toMatchObject({ added: 0, removed: 0, changed: 0, examples: [] });
        expect([code, stderr]).toEqual([0, expect.not.stringContaining('Check --app')]);
        same += rows()[0].differences.same;
      }
      expect(same).toBeGreaterThan(0);
    },
    120_000,
  );

  it('tells what the application owes from what is still open', async () => {
    const [app, topic] = [uniqueName(), await createTopic()];
    const at = (minute: number) => ({ key: 'a', ts: Date.UTC(2024, 0, 1, 0, minute, 30), value: 1 });
    const args = ['windowed-totals', '--brokers', shared.brokers, '--app', app, '--in', `kafka:${topic}`];
    const out = await createTopic(1, KEEP);
    await produceRows(topic, [0, 1, 2].map(at));
    await cliOk(['run', ...args, '--out', `kafka:${out}`, '--until-end']);
    await produceRows(topic, [3, 4].map(at));
    const compared = async (...more: string[]) =>
      (await cliOk(['replay', ...args, '--compare', `kafka:${out}`, '--json', ...more])).rows()[0].differences;
    expect(await readRows(out)).toHaveLength(2);
    expect(await compared()).toMatchObject({ same: 2, open: 3, added: 0, removed: 0 });
    expect(await compared('--from', '2024-01-01T00:01Z')).toMatchObject({ same: 1, open: 3, removed: 0 });
    expect(await compared('--set', 'size=30s')).toMatchObject({ same: 0, added: 2, removed: 2, open: 3 });
  });
});
