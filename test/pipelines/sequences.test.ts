import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { results } from 'thalweg/testing';
import { describe, expect, it } from 'vitest';
import cardFraud from '../../pipelines/card-fraud.ts';
import electricityLoad from '../../pipelines/electricity-load.ts';
import markovSequences from '../../pipelines/markov-sequences.ts';
import { cardTransactions } from '../../src/generators/card-transactions.ts';
import { meterReadings } from '../../src/generators/meter-readings.ts';
import { shopVisits } from '../../src/generators/shop-visits.ts';
import { missScore, saxWord, slices } from '../oracles/sequences.ts';
import { cliOk, parseLines } from '../support/cli.ts';
import { scratch } from '../support/scratch.ts';
import { hasSharedData, sharedData } from '../support/shared-data.ts';

const HOUR = 3_600_000;
const keysOf = (rows: { key: unknown }[]) => [...new Set(rows.map(({ key }) => key))].sort();

function grouped<R, V>(rows: R[], key: (row: R) => string, value: (row: R) => V): Map<string, V[]> {
  const groups = new Map<string, V[]>();
  for (const row of rows) groups.set(key(row), [...(groups.get(key(row)) ?? []), value(row)]);
  return groups;
}

function expectNaiveScores(
  scores: any[],
  history: string[][],
  events: Map<string, string[]>,
  length: number,
  order: number,
) {
  expect(scores.length).toBeGreaterThan(50);
  for (const [key, sequence] of events) {
    const expected = slices(sequence, length).map((states) => ({
      states,
      score: expect.closeTo(missScore(history, states, order), 12),
    }));
    expect(scores.filter((run) => run.key === key)).toMatchObject(expected);
  }
}

describe('markov-sequences', () => {
  const history = [...shopVisits(1, { events: 1500 })];
  const events = [...shopVisits(2, { events: 900, bots: 2 })];
  const sequences = (rows: typeof events) =>
    grouped(
      rows,
      ({ key }) => key,
      ({ state }) => state,
    );
  const spelt = (key: string, states: (string | null)[]) => states.map((state, ts) => ({ key, ts, state }));

  it.each([
    [5, 1],
    [4, 2],
  ])('equals the naive scores at length %d and order %d', async (length, order) => {
    const options = { params: { length, order }, inputs: { history, events }, batchSize: 97, lanes: 3 };
    const { scores, alerts } = await results(markovSequences, options);
    expectNaiveScores(scores, [...sequences(history).values()], sequences(events), length, order);
    expect(keysOf(alerts)).toEqual(expect.arrayContaining(['bot-1', 'bot-2']));
  });

  it("reads the user's columns, and takes events in order of time", async () => {
    const rows = [2, 0, 1].map((at) => ({ user: 7, at, page: at * 10 }));
    const params = { key: 'user', time: 'at', state: 'page', length: 3 };
    const { scores } = await results(markovSequences, { params, inputs: { history: rows, events: rows } });
    expect(scores).toMatchObject([{ key: 7, ts: 2, score: 0, anomaly: false, states: ['0', '10', '20'] }]);
  });

  it.each([
    ['an empty history', [], [...'aaaaa'], null],
    ['a history of a single row', ['a'], [...'aaaaa'], null],
    ['all-equal rows', [...'aaa'], [...'aaaaa'], 0],
    ['a missing state', [...'aaa'], [...'aaaa', null], null],
  ])('gives a sound score on %s', async (_, before, after, score) => {
    const { scores } = await results(markovSequences, {
      inputs: { history: spelt('k', before), events: spelt('k', after) },
    });
    expect(scores).toMatchObject([{ score, anomaly: false }]);
  });
});

describe('card-fraud', () => {
  const thursday = Date.UTC(2024, 0, 4);
  const rows = [
    { ts: thursday + 6 * HOUR, amount: 49.99, highestPrice: 24, distance: 0, age: 11, electronic: false },
    { ts: thursday + 6.5 * HOUR, amount: 50, highestPrice: 25, distance: 25, age: 12, electronic: true },
    { ts: thursday + 23 * HOUR, amount: 250, highestPrice: 150, distance: 500, age: 39, electronic: true },
    { ts: thursday + 24 * HOUR, amount: 1, highestPrice: 1, distance: 1, age: 40, electronic: false },
    { ts: thursday + 60 * HOUR, amount: 1, highestPrice: 1, distance: 1, age: 65, electronic: false },
  ].map((row) => ({ customer: 'c', ...row }));
  const inputs = { history: rows, transactions: rows };

  it('derives the eight features', async () => {
    const { scores } = await results(cardFraud, { inputs });
    expect(scores).toMatchObject([
      { key: 'c', score: 0, states: ['LLLCBAAF', 'MNSFBABT', 'HHMVDACT', 'LLMCABDF', 'LLLCCBEF'] },
    ]);
  });

  it('tells hours and days in the given zone, and takes other bands', async () => {
    const { scores } = await results(cardFraud, { inputs, params: { timeZone: 'Asia/Kolkata', gaps: ['1m', '2h'] } });
    expect(scores[0].states.slice(0, 3)).toEqual(['LLLCBAAF', 'MNMFCABT', 'HHLVABCT']);
  });

  it('finds the stolen cards, and describes the transaction', async () => {
    const history = [...cardTransactions(1, { firstDay: 0, days: 21 })];
    const transactions = [...cardTransactions(1, { firstDay: 21, days: 7, stolen: 2 })];
    const { alerts } = await results(cardFraud, { inputs: { history, transactions } });
    const farAway = alerts.filter(({ latest }) =>
      latest.startsWith('high total, a dear item, short gap, very far, night'),
    );
    expect(keysOf(farAway)).toEqual(['card-1', 'card-2']);
  });
});

describe('electricity-load', () => {
  const history = [...meterReadings(1, { firstDay: 0, days: 3 })];
  const readings = [...meterReadings(1, { firstDay: 3, days: 2, faulty: 1 })];
  const series = (rows: typeof history) =>
    grouped(
      rows,
      ({ client }) => client,
      ({ load }) => load,
    );

  it('equals the naive SAX and chain', async () => {
    const { scores } = await results(electricityLoad, {
      params: { segment: 5 },
      inputs: { history, readings },
      batchSize: 500,
      lanes: 2,
    });
    const past = series(history);
    const words = (rows: typeof history) =>
      new Map(Array.from(series(rows), ([client, loads]) => [client, saxWord(past.get(client) ?? [], loads, 5)]));
    expectNaiveScores(scores, [...words(history).values()], words(readings), 5, 1);
  });

  it('gives the same for one column a client as for one row a reading', async () => {
    const wide = (rows: typeof history) =>
      Array.from(
        grouped(
          rows,
          ({ ts }) => String(ts),
          ({ client, load }) => [client, load],
        ),
        ([ts, cells]) => ({ ts: Number(ts), ...Object.fromEntries(cells) }),
      );
    const long = await results(electricityLoad, { inputs: { history, readings } });
    const columns = await results(electricityLoad, { inputs: { history: wide(history), readings: wide(readings) } });
    const byClient = (runs: typeof long.scores) =>
      grouped(
        runs,
        ({ key }) => key,
        ({ ts, score, states }) => ({ ts, score, states }),
      );
    expect(byClient(columns.scores)).toEqual(byClient(long.scores));
    expect(keysOf(long.alerts)).toContain('meter-1');
  });

  it('scores a flat client, passes over blanks, and leaves a new client unscored', async () => {
    const rows = (client: string) => [0.1, null, 0.1].map((load, ts) => ({ client, ts, load }));
    const inputs = { history: rows('flat'), readings: [...rows('flat'), ...rows('new')] };
    const { scores } = await results(electricityLoad, { params: { segment: 1, length: 2 }, inputs });
    expect(scores).toMatchObject([
      { key: 'flat', score: 0, states: ['c', 'c'] },
      { key: 'new', score: null, anomaly: false },
    ]);
  });

  it.skipIf(!hasSharedData)("runs on UCI's file as it is", async () => {
    const file = sharedData('load/uci-electricity-11-clients.txt.gz');
    const out = join(scratch(), 'scores.ndjson');
    const args = ['--in', `history=${file}`, '--in', `readings=${file}`, '--out', `scores=${out}`];
    await cliOk(['run', 'electricity-load', ...args]);
    const scores = parseLines(readFileSync(out, 'utf8'));
    expect(scores).toHaveLength(11 * (5000 / 4 - 4));
    expect(scores.every(({ score }) => typeof score === 'number' && score >= 0 && score <= 1)).toBe(true);
    expect(scores[0]).toMatchObject({ key: 'MT_001', ts: Date.UTC(2012, 0, 1, 5) });
  });
});
