import { expect, it } from 'vitest';
import { rowOf, TableLayout } from '../../src/cli/output/table-layout.ts';
import { aligned } from '../../src/cli/output/terminal.ts';

it('aligns wide characters, emoji and combining marks by the columns that they take', () => {
  const rows = ['東京都', '👍🏽', 'e\u0301', 'abc'].map((city) => rowOf({ city, n: 1 }));
  expect(new TableLayout().lines(rows)).toEqual([
    'city    n',
    '------  -',
    '東京都  1',
    '👍🏽      1',
    'e\u0301       1',
    'abc     1',
  ]);
  expect(
    aligned([
      ['東京', 'x'],
      ['a', 'y'],
    ]),
  ).toEqual(['東京  x', 'a     y']);
});

it('does not cut a long cell inside a character', () => {
  const [, , line] = new TableLayout().lines([rowOf('😀'.repeat(40))]);
  expect(line).toBe(`${'😀'.repeat(29)}…`);
});
