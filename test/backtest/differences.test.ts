import { expect, it } from 'vitest';
import { differences } from '../../src/backtest/compare/differences.ts';

const between = (theirs: unknown[], ours: unknown[], more: object = {}) =>
  differences(
    theirs.map((value) => ({ value })),
    ours.map((value) => ({ value })),
    { by: ['k'], byKey: false, running: false, ignore: [], ...more },
  );

it('tells added, removed and changed rows apart, in any order of rows and fields', () => {
  const found = between(
    [
      { k: 1, v: 1 },
      { k: 2, v: 2 },
      { k: 3, v: 3 },
    ],
    [
      { k: 4, v: 4 },
      { v: 2, k: 2 },
      { k: 1, v: 9 },
    ],
  );
  expect(found).toMatchObject({ same: 1, added: 1, removed: 1, changed: 1, fields: { v: 1 } });
});

it('counts a row that comes twice', () =>
  expect(between([{ k: 1 }], [{ k: 1 }, { k: 1 }])).toMatchObject({ same: 1, added: 1 }));

it('takes numbers within a billionth as equal, at any depth, but not two whole ones', () => {
  const changed = (a: number, b: number) => between([{ k: 1, v: [{ x: a }] }], [{ k: 1, v: [{ x: b }] }]).changed;
  expect([
    changed(0.1 + 0.2, 0.3),
    changed(1, 1 + 9e-10),
    changed(1, 1 + 2e-9),
    changed(0, 1e-12),
    changed(17e11, 17e11 + 1),
  ]).toEqual([0, 0, 1, 1, 1]);
});

it('takes the last row of each key of a running result', () => {
  const counts = (...all: number[]) => all.map((n) => ({ k: 'a', n }));
  expect(between(counts(1, 2, 5), counts(3, 5), { running: true })).toMatchObject({ same: 1, changed: 0, removed: 0 });
});

it('passes over the fields that it is told to', () =>
  expect(between([{ k: 1, version: 'a' }], [{ k: 1, version: 'b' }], { ignore: ['version'] }).same).toBe(1));
