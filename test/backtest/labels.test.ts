import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import evaluation from '../../pipelines/isolation-forest-evaluation.ts';
import { labelReader } from '../../src/algorithms/index.ts';
import { readLabels } from '../../src/backtest/labels/labels-file.ts';
import { judge } from '../../src/backtest/scoring/judge.ts';
import { ScoreCollector } from '../../src/backtest/scoring/scores.ts';
import { results } from '../../src/testing/index.ts';
import { scratch } from '../support/scratch.ts';

function judged(labels: unknown[], { normal, incidents }: any = {}) {
  const reading = { label: incidents ? undefined : 'label', normal, score: 'score', times: {} };
  const collector = new ScoreCollector(reading, { declared: true, timed: true });
  for (const [offset, label] of labels.entries()) {
    collector.add({ value: { label, anomaly: offset === 0 }, time: 17e11 + offset, offset } as any);
  }
  const range = { from: -Infinity, to: Infinity } as any;
  return [...judge(collector.scores, { output: 'scores', reading, incidents, range, warn() {} }).scores.label];
}

describe('labels', () => {
  test.each([
    ['BENIGN', 'DDoS'],
    ['0.0', '1.0'],
    ['0.000e+00', '1.000E+00'],
    ['０', '１'],
    ["b'0'", "b'1'"],
    ['n', 'o'],
    [false, true],
    [0, -1],
  ])('%s is ordinary and %s is not, and a row with "?" is left out', (ordinary, other) => {
    expect(judged([other, '?', ordinary])).toEqual([1, 0]);
  });

  test("a spreadsheet's error is no label", () => {
    expect(judged([1, '#DIV/0!', '#REF!', 0])).toEqual([1, 0]);
  });

  test('a file of labels is read in the declared encoding', async () => {
    const where = join(scratch(), 'labels.csv');
    writeFileSync(where, Buffer.from('id\n\xf7\xe0\xe9\n', 'latin1'));
    expect((await readLabels({ where }, [], { encoding: 'windows-1251' })).ids).toEqual(new Map([['чай', 1]]));
  });

  test.each([[[-1, 1]], [[-1, 0, 1]], [['good', 'bad']], [[1, 2]], [[1, null]]])('%j are refused', (labels) => {
    expect(() => judged(labels)).toThrow(/which rows are ordinary[\s\S]*--normal/);
  });

  test('--normal settles them, and must name one that occurs', () => {
    expect(judged(['+1', -1], { normal: ['-1'] })).toEqual([1, 0]);
    expect(judged([1, null], { normal: ['none'] })).toEqual([1, 0]);
    expect(() => judged(['bad', 'good'], { normal: ['god'] })).toThrow(/none is among \["god"\]/);
    expect(labelReader(['Good']).read(' GOOD')).toBe(false);
  });

  test('a pipeline reads them as a replay does', async () => {
    const share = async (ordinary: unknown, other: unknown) => {
      const points = Array.from({ length: 100 }, (_, x) => ({ x, label: x % 4 ? ordinary : other }));
      return (await results(evaluation, { params: { windows: 1 }, inputs: { points } })).metrics[0].outlierShare;
    };
    expect(await share('BENIGN', 'attack')).toBe(await share(0, 1));
    await expect(share(-1, 1)).rejects.toThrow(/--set normal=/);
  });
});

describe('incidents', () => {
  const read = async (text: string, settings = {}) => {
    const path = join(scratch(), 'incidents.csv');
    writeFileSync(path, text);
    const { incidents = [] } = await readLabels({ where: path }, [], settings);
    return incidents.map(({ start, end, cells }) => [
      new Date(start).toISOString(),
      new Date(end).toISOString(),
      cells?.key,
    ]);
  };
  const WHOLE_DAY = [['2024-03-02T00:00:00.000Z', '2024-03-02T23:59:59.999Z', undefined]];

  test('a date alone is the whole day, in any spelling', async () => {
    expect(await read('start,end\n2024-03-02,2 Mar 2024\n')).toEqual(WHOLE_DAY);
    expect(await read('start,end\n45353,45353\n', { timeFormat: 'spreadsheet' })).toEqual(WHOLE_DAY);
    expect(await read('start,end\n20240302,2024-03-02\n', { timeFormat: 'yyyymmdd' })).toEqual(WHOLE_DAY);
  });

  test('one date shows the order of all, and a key keeps its spelling', async () => {
    expect(await read('start,end,key\n02/03/2024 06:00,15/03/2024 07:00,1.10\n')).toEqual([
      ['2024-03-02T06:00:00.000Z', '2024-03-15T07:00:00.000Z', '1.10'],
    ]);
  });

  test('numbers that are no milliseconds are refused', async () => {
    await expect(read('start,end\n20240302,20240303\n')).rejects.toThrow(/line 2.*--time-format yyyyMMdd/);
    expect(() => judged([0, 0], { incidents: [{ start: 45_353, end: 45_354 }] })).toThrow(/counts of days/);
  });
});
