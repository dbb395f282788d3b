// Every job of examples/tutorials/ gives its result while its inputs are open. The results were worked out from the data.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { run } from 'thalweg';
import { drive } from 'thalweg/testing';
import { describe, expect, test } from 'vitest';
import flink, { type JOBS as FLINK } from '../../examples/tutorials/flink.ts';
import kafkaStreams, { type JOBS as KAFKA_STREAMS } from '../../examples/tutorials/kafka-streams.ts';
import { planOf } from '../../src/dsl/pipeline.ts';
import { ROOT } from '../support/root.ts';
import { scratch } from '../support/scratch.ts';

const ride = (seconds: number, rider: string, station: string, minutes: number) => ({
  ts: seconds * 1000,
  rider,
  station,
  minutes,
});
const at = <T>(seconds: number, fields: T) => ({ ts: seconds * 1000, ...fields });

const INPUTS: Record<string, unknown[]> = {
  lines: ['To be', 'or not to', 'To be'],
  amounts: [4, 'five', 0],
  // The third is out of order, within the grace.
  rides: [
    ride(10, 'ann', 'dock', 4),
    ride(22, 'bob', 'park', 30),
    ride(20, 'ann', 'dock', 12),
    ride(150, 'ann', 'park', 8),
  ],
  scooters: [ride(15, 'bob', 'dock', 3)],
  riders: [
    at(0, { id: 'ann', city: 'Oslo' }),
    at(1, { id: 'bob', city: 'Oslo' }),
    at(21, { id: 'ann', city: 'Bern' }),
    at(200, { id: 'bob', left: true }),
  ],
  cities: [
    at(0, { id: 'Oslo', country: 'NO' }),
    at(0, { id: 'Bern', country: 'CH' }),
    at(300, { id: 'Bern', country: 'Switzerland' }),
  ],
  bills: [
    at(25, { rider: 'bob', cents: 90 }),
    at(40, { rider: 'bob', cents: 60_000 }),
    at(155, { rider: 'ann', cents: 80 }),
    at(400, { rider: 'ann', cents: 70_000 }),
  ],
  rules: [at(15, { station: 'dock', closed: true })],
  locks: [
    at(0, { bike: 'x', open: true }),
    at(1, { bike: 'y', open: true }),
    at(60, { bike: 'x', open: false }),
    at(70, { bike: 'x', open: false }),
  ],
};

const textOf = (value: unknown) => (typeof value === 'object' ? JSON.stringify(value).replaceAll('"', '') : value);

/** What each output has had a fortnight later, as `key=value`, key after key. No input ends. */
async function outputsOf(pipeline: any, job: string, inputs = INPUTS) {
  const driver = await drive<any, any>(pipeline, { params: { job }, onError: 'reject' });
  const plan = planOf(pipeline, { job });
  // Each input keeps its own order, and they take turns by time.
  const sends = [...plan.inputs.keys()].flatMap((name) =>
    inputs[name].map((value: any, index) => ({
      name,
      value,
      time: Math.max(...inputs[name].slice(0, index + 1).map((each: any) => each.ts ?? 0)),
    })),
  );
  for (const { name, value } of sends.sort((a, b) => a.time - b.time)) await driver.send(name, [value]);
  await driver.advanceTo(14 * 86_400_000);
  const outputs = [...plan.outputs.keys(), 'late', 'rejected'].map((name) => {
    const records = driver.takeRecords(name as never).toSorted((a, b) => String(a.key).localeCompare(String(b.key)));
    if (!plan.outputs.has(name)) return records.length > 0 ? `${records.length} ${name}` : '';
    return records.map(({ key, value }) => `${key === undefined ? '' : `${key}=`}${textOf(value)}`).join(' ');
  });
  return outputs.filter(Boolean).join(' | ');
}

const OF_KAFKA_STREAMS: Record<Exclude<keyof typeof KAFKA_STREAMS, 'route'>, string> = {
  pipe: 'To be or not to To be',
  'line-split': 'to be or not to to be',
  'word-count': 'be=1 be=2 not=1 or=1 to=1 to=2 to=3',
  transform: 'long=1800 long=720 short=240 short=480',
  filter: '30 12',
  split: '4 | 30 | 12 8',
  merge: '4 3 30 12 8',
  'dead-letters': '25 | 2 rejected',
  aggregates: [
    'dock={n:1,sum:4,mean:4,min:4,max:4} dock={n:2,sum:16,mean:8,min:4,max:12}',
    'park={n:1,sum:30,mean:30,min:30,max:30} park={n:2,sum:38,mean:19,min:8,max:30}',
  ].join(' '),
  cogroup:
    'ann={bikes:1,scooters:0} ann={bikes:2,scooters:0} ann={bikes:3,scooters:0} bob={bikes:0,scooters:1} bob={bikes:1,scooters:1}',
  deduplicate: 'ann=4 ann=8 bob=30',
  reorder: '10000 20000 22000 150000',
  tumbling: 'dock=1 dock=2 park=1 park=1',
  'final-result': 'dock=2 park=1 park=1',
  threshold: 'park=30',
  sessions: 'ann=1 ann=null ann=2 ann=1 bob=1',
  sliding: 'dock=4 dock=8 park=30 park=8',
  periodic: 'all=[{rider:bob,minutes:30}]',
  'to-table': 'ann=Oslo ann=Bern bob=Oslo bob=null',
  'table-ttl': 'ann=Oslo ann=Oslo ann=unknown bob=Oslo',
  'aggregate-ttl': 'ann=4 ann=16 ann=null ann=8 ann=null bob=30 bob=null',
  regroup: 'Bern=1 Oslo=1 Oslo=2 Oslo=1 Oslo=null',
  top: 'all=[dock] all=[dock] all=[dock,park] all=[dock,park]',
  'stream-table': 'ann=Oslo ann=Oslo ann=Bern bob=Oslo',
  'join-and-count': 'Bern=1 Oslo=3',
  'global-table': 'dock=Oslo dock=Oslo park=Oslo park=Bern',
  'stream-stream': 'ann=10 bob=3',
  'table-table': 'ann=Bern 80 ann=Bern 70000 bob=Oslo 90 bob=Oslo 60000 bob=null',
  'foreign-key': 'ann=NO ann=CH ann=Switzerland bob=NO bob=null',
};

const OF_FLINK: Record<keyof typeof FLINK, string> = {
  'small-then-large': 'bob=60000',
  cleanse: 'park 30 dock 12 park 8',
  longest: 'dock=4 dock=12 park=30 park=30',
  'first-of-each': 'ann=4 bob=30',
  control: 'dock=4 park=30 park=8',
  pairs: 'ann=[8,80] bob=[30,90]',
  'ask-a-service': '140 400 220 180',
  peak: 'dock=12 park=30 park=8',
  hopping: '3 3 1 1',
  'weekly-sessions': 'ann=2 bob=1',
  'best-of-each-window': '[{rider:bob,minutes:30}] [{rider:ann,minutes:8}]',
  'late-firing': '1 2 3 1',
  'arrival-windows': 'or not to=1 To be=2',
  'count-windows': 'ann=[4,12]',
  'own-windows': 'dock=16 park=30 park=8',
  'long-rides': 'y=1000',
  'state-machine': 'x=70000',
};

describe.each([
  ['Kafka Streams', kafkaStreams, OF_KAFKA_STREAMS],
  ['Flink', flink, OF_FLINK],
])('of %s', (_, pipeline, expected) => {
  test.each(Object.entries(expected))('%s', async (job, rows) => {
    expect(await outputsOf(pipeline, job)).toBe(rows);
  });
});

test('a ride behind its window corrects it within the grace, and is late beyond', async () => {
  const rides = [10, 70, 50].map((seconds) => ride(seconds, 'ann', 'dock', seconds));
  expect(await outputsOf(flink, 'late-firing', { rides })).toBe('1 1 2');
  expect(await outputsOf(flink, 'peak', { rides })).toBe('dock=10 dock=70 | 1 late');
});

test('route gives each station a destination', async () => {
  const folder = scratch();
  const bindings = { inputs: { rides: INPUTS.rides }, outputs: { out: join(folder, '{route}.ndjson') } };
  await run(kafkaStreams, { params: { job: 'route' }, ...bindings }).done;
  expect(readdirSync(folder).sort()).toEqual(['dock.ndjson', 'park.ndjson']);
});

test('the manual has a row for each job, and names no other', () => {
  const page = readFileSync(join(ROOT, 'docs/migrating.md'), 'utf8');
  const jobsUnder = (heading: string) => {
    const rows = page.split(`## ${heading}\n`)[1].split('\n## ')[0];
    return new Set([...rows.matchAll(/^\|[^|]*\| `([a-z-]+)` +\|/gm)].map(([, job]) => job));
  };
  expect(jobsUnder('The tutorials of Kafka Streams')).toEqual(new Set([...Object.keys(OF_KAFKA_STREAMS), 'route']));
  expect(jobsUnder('The tutorials of Flink')).toEqual(new Set(Object.keys(OF_FLINK)));
});
