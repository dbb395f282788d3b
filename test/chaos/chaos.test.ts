import { describe, expect, test } from 'vitest';
import { hasKafka } from '../support/kafka.ts';
import { LONG } from '../support/long.ts';
import { scratch } from '../support/scratch.ts';
import { FAULTS } from './faults.ts';
import { compare } from './judge.ts';
import { runScenario } from './scenario.ts';
import { runUpgrades } from './upgrades.ts';

test('the judge tells lost, doubled and changed rows apart', () => {
  const expected = [{ a: 1, b: 2 }, { a: 2 }, { a: 3 }];
  const actual = [{ b: 2, a: 1 }, { a: 2 }, { a: 2 }, { a: 4 }];
  expect(compare(expected, actual)).toEqual({ expected: 3, lost: 1, doubled: 1, changed: 1, firstLost: '[["a",3]]' });
});

describe.skipIf(!hasKafka)('the short chaos run', () => {
  test('three instances lose, double and change nothing under one fault of each kind', {
    timeout: 600_000,
  }, async () => {
    const faults = Object.keys(FAULTS).length;
    const scenario = { seed: 1, brokers: 1, records: 8000, faults };
    const { outputs } = await runScenario({ ...scenario, folder: scratch(), log: () => {} });
    for (const comparison of Object.values(outputs)) {
      expect(comparison, comparison.firstLost).toMatchObject({ lost: 0, doubled: 0, changed: 0 });
      expect(comparison.expected).toBeGreaterThan(0);
    }
  });
});

test.skipIf(!hasKafka || !LONG)(
  'upgrades keep the contract with a fault in every phase',
  { timeout: 1_800_000 },
  async () => {
    const { struck } = await runUpgrades({ seed: 1, upgrades: 2, folder: scratch(), log: () => {} });
    expect(struck.length).toBeGreaterThan(8);
  },
);
