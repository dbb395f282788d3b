import { describe, expect, it } from 'vitest';
import { rowOf, TableLayout } from '../../src/cli/output/table-layout.ts';

describe('a table', () => {
  it('aligns numbers on their decimals, and spells times and lists', () => {
    const rows = [
      { ts: Date.UTC(2024, 2, 1), items: ['a', 'b'], sum: 1.25 },
      { ts: Date.UTC(2024, 2, 2), items: null, sum: 10 },
    ];
    expect(new TableLayout().lines(rows.map(rowOf))).toEqual([
      'ts                   items    sum',
      '-------------------  -----  -----',
      '2024-03-01 00:00:00  a, b    1.25',
      '2024-03-02 00:00:00  -      10.00',
    ]);
  });

  it('repeats its header only when the columns change', () => {
    const layout = new TableLayout();
    const batches = [{ n: 1 }, { n: 2 }, { n: 3, m: 4 }].map((row) => layout.lines([rowOf(row)]));
    expect(batches).toEqual([['n', '-', '1'], ['2'], ['', 'n  m', '-  -', '3  4']]);
  });

  it('shows control characters instead of obeying them', () => {
    expect(new TableLayout().lines([rowOf('\u001b[2J\n')]).at(-1)).toBe('\\u001b[2J\\n');
  });

  it('leaves out middle columns that do not fit, and says so', () => {
    const row = Object.fromEntries(Array.from({ length: 20 }, (_, n) => [`c${n + 10}`, n]));
    const [note, header] = new TableLayout(40).lines([rowOf(row)]);
    expect([note, header]).toEqual([
      expect.stringContaining('12 more columns'),
      'c10  c11  c24  c25  c26  c27  c28  c29',
    ]);
  });
});
