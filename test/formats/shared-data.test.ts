// The public data sets, against the shapes that their README states and a plain split of their lines.
import { readdirSync, readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { parseTime } from '../../src/formats/time/time.ts';
import { readPath } from '../support/files.ts';
import { LONG } from '../support/long.ts';
import { hasSharedData, sharedData } from '../support/shared-data.ts';

function linesOf(name: string): string[] {
  const bytes = readFileSync(sharedData(name));
  return String(name.endsWith('.gz') ? gunzipSync(bytes) : bytes)
    .trimEnd()
    .split(/\r?\n/);
}

const valueIn = (cell: string) => (cell === '' ? null : Number.isNaN(Number(cell)) ? cell : Number(cell));

describe.skipIf(!hasSharedData)('the public data sets', () => {
  const all = hasSharedData ? readdirSync(sharedData(''), { recursive: true, encoding: 'utf8' }) : [];
  const tables = all.filter((name) => /\.csv(\.gz)?$/.test(name) && !/^(baskets|contracts)/.test(name));
  // The long form adds the files of over a megabyte.
  const chosen = tables.filter((name) => LONG || readFileSync(sharedData(name)).length < 1e6);

  test('every cell of the plain tables', async () => {
    expect(chosen.length).toBeGreaterThan(20);
    for (const name of chosen) {
      const [header, ...lines] = linesOf(name);
      const rows = await readPath(sharedData(name));
      expect([Object.keys(rows[0]).join(), rows.length], name).toEqual([header, lines.length]);
      const differs = (line: string, row: number) => {
        const read = Object.values(rows[row]);
        return line.split(',').some((cell, at) => read[at] !== valueIn(cell));
      };
      expect(lines.find(differs), name).toBeUndefined();
    }
  }, 300_000);

  test.each([
    ['groceries.csv.gz', 9835, 169],
    ['kosarak-25k.dat.gz', 25_000, 14_804],
    ['mushroom.dat.gz', 8124, 119],
    ['retail.dat.gz', 88_162, 16_470],
  ])('the baskets of %s', async (name, count, items) => {
    const baskets = await readPath(sharedData(`baskets/${name}`), { format: { kind: 'baskets' } });
    expect([baskets.length, new Set(baskets.flat()).size]).toEqual([count, items]);
  });

  test('electricity, with semicolons, decimal commas and a time column without a name', async () => {
    const name = 'load/uci-electricity-11-clients.txt.gz';
    const rows = await readPath(sharedData(name), { timeField: 'ts' });
    const expected = linesOf(name)
      .slice(1)
      .map((line) => line.split(';'));
    expect(rows.map(Object.values)).toEqual(
      expected.map(([time, ...loads]) => [time.slice(1, -1), ...loads.map((load) => Number(load.replace(',', '.')))]),
    );
    expect(parseTime(rows[0].ts, {})).toBe(Date.UTC(2012, 0, 1, 0, 15));
  });

  test.each([
    ['usaspending-feed.csv', 404, '004677399', '2013-04-01', 'obligatedamount'],
    ['usaspending-treasury.csv', 123, '004496600', '2016-09-08', 'dollarsobligated'],
  ])('%s, with ids and dates that have the month first', async (name, count, id, day, amount) => {
    const rows = await readPath(sharedData(`contracts/${name}`), { timeField: 'signeddate' });
    // Only other columns of the Treasury's file show the order, and they have no say.
    const order = name.includes('treasury') ? ({ dateOrder: 'mdy' } as const) : {};
    if (order.dateOrder) expect(rows[0].signeddate).toBe('9/8/2016');
    expect([rows.length, rows[0].dunsnumber, parseTime(rows[0].signeddate, order)]).toEqual([
      count,
      id,
      Date.parse(day),
    ]);
    const types = rows.map((row) =>
      [row.dunsnumber, row[amount], parseTime(row.signeddate, order)].map((each) => typeof each),
    );
    expect(new Set(types.map(String))).toEqual(new Set(['string,number,number']));
  });

  test('the files without a header, and the JSON documents', async () => {
    const dutch = 'load/dutch-power-demand.txt';
    expect(await readPath(sharedData(dutch), { columns: ['load'] })).toEqual(
      linesOf(dutch).map((line) => ({ load: +line })),
    );
    for (const name of all.filter((each) => each.endsWith('interpretation.txt'))) {
      expect(await readPath(sharedData(name))).toEqual(linesOf(name));
    }
    for (const name of all.filter((each) => each.endsWith('.json'))) {
      expect(await readPath(sharedData(name))).toEqual([JSON.parse(linesOf(name).join('\n'))]);
    }
  });
});
