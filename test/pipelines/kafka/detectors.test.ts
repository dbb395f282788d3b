// Each detector writes the same rows, in the same order, from files and from topics of one partition.
import { join } from 'node:path';
import { run } from 'thalweg';
import { describe, expect, it } from 'vitest';
import { cardTransactions } from '../../../src/generators/card-transactions.ts';
import { connections } from '../../../src/generators/connections.ts';
import { contractActions } from '../../../src/generators/contract-actions.ts';
import { dataCentreHistory, dataCentreMetrics } from '../../../src/generators/data-centre.ts';
import { meterReadings } from '../../../src/generators/meter-readings.ts';
import { pumpReadings } from '../../../src/generators/pump.ts';
import { shopVisits } from '../../../src/generators/shop-visits.ts';
import { newTopic, sharedClient } from '../../connectors/kafka/client.ts';
import { hasKafka, produceRows, readRows, uniqueName } from '../../support/kafka.ts';
import { rowsIn, writeRows } from '../../support/ndjson.ts';
import { scratch } from '../../support/scratch.ts';

interface Case {
  inputs: Record<string, Iterable<object>>;
  /** Those beside `alerts`. */
  outputs: string[];
  params?: object;
  /** A topic has no end, so its last input gets one more row with these fields, late enough to close every window. */
  closing?: object;
}

const LATER = { ts: Date.UTC(2024, 11, 1) };
const points = [...pumpReadings(1, 700, { faultShare: 0.02 })];
const metrics = dataCentreMetrics(1).slice(0, 6000);
const ofFew = (rows: Iterable<{ dunsnumber: string }>) => [...rows].filter((row) => Number(row.dunsnumber) <= 15);

const CASES: Record<string, Case> = {
  'isolation-forest': { inputs: { history: pumpReadings(2, 500), points }, outputs: ['scores'] },
  'isolation-forest-rolling': { inputs: { points }, outputs: ['scores'], params: { over: '3h', trees: 20, grace: 0 } },
  'metric-anomalies': {
    inputs: { points },
    outputs: ['scores', 'incidents'],
    params: { time: 'ts' },
  },
  'half-space-trees': { inputs: { points }, outputs: ['scores'], params: { window: 100, contamination: 0.05 } },
  'random-cut-forest': { inputs: { points }, outputs: ['scores'], params: { samples: 64, stride: 1, shingle: 2 } },
  'random-forest-intrusion': {
    inputs: { history: connections(2, 1000, 0), sensor_messages: connections(1, 500, 0.05) },
    outputs: ['enriched_data'],
  },
  'chi-square-window': { inputs: { metrics }, outputs: ['verdicts'], closing: LATER },
  'relative-entropy': { inputs: { metrics }, outputs: ['verdicts'], closing: LATER },
  'chi-square-cluster': {
    inputs: { history: dataCentreHistory(1).slice(0, 3000), metrics },
    outputs: ['verdicts'],
    closing: LATER,
  },
  'markov-sequences': {
    inputs: { history: shopVisits(1, { events: 2000 }), events: shopVisits(2, { events: 1000, bots: 6 }) },
    outputs: ['scores'],
    closing: LATER,
  },
  'card-fraud': {
    inputs: {
      history: cardTransactions(1, { firstDay: 0, days: 5 }),
      transactions: cardTransactions(1, { firstDay: 5, days: 4, stolen: 2 }),
    },
    outputs: ['scores'],
    closing: LATER,
  },
  'electricity-load': {
    inputs: {
      history: meterReadings(1, { firstDay: 0, days: 2 }),
      readings: meterReadings(1, { firstDay: 2, days: 2, faulty: 3 }),
    },
    outputs: ['scores'],
    closing: LATER,
  },
  'contract-anomalies': {
    inputs: {
      history: ofFew(contractActions(1, { year: 2013 })),
      contracts: ofFew(contractActions(1, { year: 2014, suspect: 4 })),
    },
    outputs: ['scores', 'rules'],
    closing: { signeddate: '2020-01-01' },
  },
};

describe.skipIf(!hasKafka)('on a topic of one partition', () => {
  const shared = sharedClient();

  it.each(Object.keys(CASES))('%s gives what it gives on a file', async (name) => {
    const { default: pipeline } = await import(`../../../pipelines/${name}.ts`);
    const { inputs, outputs: more, params, closing } = CASES[name];
    const [folder, app, outputs] = [scratch(), uniqueName(), ['alerts', ...more]];
    const [files, topics]: Record<string, string>[] = [{}, {}];
    for (const [input, records] of Object.entries(inputs)) {
      const [rows, topic] = [[...records], await newTopic(shared.kafka)];
      [files[input], topics[input]] = [join(folder, `${input}.ndjson`), `kafka:${topic}`];
      writeRows(files[input], rows);
      await produceRows(topic, closing && input !== 'history' ? [...rows, { ...rows.at(-1), ...closing }] : rows);
    }
    const bound = (place: (output: string) => string) => Object.fromEntries(outputs.map((each) => [each, place(each)]));

    const toFiles = bound((output) => join(folder, `${output}.ndjson`));
    await run(pipeline, { params, inputs: files, outputs: toFiles }).done;
    const toTopics = bound((output) => `kafka:${app}-${output}`);
    const kafka = { brokers: shared.brokers, app, untilEnd: true, batchSize: 900 };
    await run(pipeline, { params, inputs: topics, outputs: toTopics, ...kafka }).done;

    for (const output of outputs) {
      const expected = rowsIn(toFiles[output]);
      expect(expected.length, output).toBeGreaterThan(0);
      expect(await readRows(`${app}-${output}`), output).toEqual(expected);
    }
  });
});
