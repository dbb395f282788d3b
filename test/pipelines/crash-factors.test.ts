import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { results } from 'thalweg/testing';
import { describe, expect, it } from 'vitest';
import crashFactors from '../../pipelines/crash-factors.ts';
import { CRASH_MAPPING, roadCrashes } from '../../src/generators/road-crashes.ts';
import { frequentItemsets, inOrder, strongRules } from '../oracles/itemsets.ts';
import { cli } from '../support/cli.ts';
import { scratch } from '../support/scratch.ts';

const TABLES = {
  accidents: 'CASENUM,HOUR,WEATHER,WEIGHT\n1,4,02,17.5\n2,5,99,3.25\n3,,7,8\n',
  vehicles: 'casenum,VEH_NO,MAKE\n1,1,Ford\n1,2,Ford\n2,1,Ford\n2,2,Kia\n4,1,Kia\n',
  persons: 'CASENUM,PER_NO,AGE\n1,1,20\n1,2,21\n2,1,999\n',
  mapping: `column,code,from,to,label
weather,2,,,rain
WEATHER,99,,,
HOUR,,,5,night
HOUR,,5,,day
AGE,,0,21,young
AGE,,21,,adult
AGE,999,,,
`,
};

/** Runs on these files, and prints the joined cases. */
function joinTables(tables: Record<string, string>, ...more: string[]) {
  const cwd = scratch();
  const inputs = Object.entries(tables).flatMap(([name, text]) => {
    writeFileSync(join(cwd, `${name}.csv`), text);
    return ['--in', `${name}=${name}.csv`];
  });
  return cli(['run', 'crash-factors', ...inputs, '--out', 'itemsets=itemsets.ndjson', '--out', 'cases=-', ...more], {
    cwd,
  });
}

describe('crash-factors', () => {
  it('makes one basket of each case number, with the labels and bands of the mapping', async () => {
    expect((await joinTables(TABLES)).rows()).toEqual([
      { case: '1', items: ['AGE=adult', 'AGE=young', 'HOUR=night', 'MAKE=Ford', 'WEATHER=rain'] },
      { case: '2', items: ['HOUR=day', 'MAKE=Ford', 'MAKE=Kia'] },
      { case: '3', items: ['WEATHER=7'] },
      { case: '4', items: ['MAKE=Kia'] },
    ]);
  });

  it('keeps the codes where there is no mapping', async () => {
    const { mapping: _, ...tables } = TABLES;
    expect((await joinTables(tables)).rows()[1].items).toEqual([
      'AGE=999',
      'HOUR=5',
      'MAKE=Ford',
      'MAKE=Kia',
      'WEATHER=99',
    ]);
  });

  it('says which row has no case number', async () => {
    const { code, stderr } = await joinTables({ ...TABLES, persons: 'CASENUM,AGE\n1,20\n,30\n' });
    expect(stderr).toMatch(/persons\.csv, line 3.*case number/);
    expect(code).toBe(1);
  });

  it('mines the factors that are neither rare nor everywhere', async () => {
    const crashes = [...roadCrashes(1, 200)];
    const inputs = {
      accidents: crashes.map((crash) => crash.accident),
      vehicles: crashes.flatMap((crash) => crash.vehicles),
      persons: crashes.flatMap((crash) => crash.persons),
      mapping: CRASH_MAPPING,
    };
    const { cases, itemsets, rules } = await results(crashFactors, { inputs, lanes: 2 });
    const baskets = cases.map(({ items }) => items);
    const bounds = { minPercent: 5, maxPercent: 20, confidencePercent: 50 };
    expect(baskets).toHaveLength(200);
    expect(inOrder(itemsets)).toEqual(frequentItemsets(baskets, bounds));
    expect(inOrder(rules)).toEqual(strongRules(baskets, bounds));
    expect(rules).toContainEqual(
      expect.objectContaining({ antecedent: ['SURFACE=ice'], consequent: ['WEATHER=snow'], confidence: 1 }),
    );
  });
});
