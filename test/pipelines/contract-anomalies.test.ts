import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { results } from 'thalweg/testing';
import { expect, it } from 'vitest';
import contractAnomalies from '../../pipelines/contract-anomalies.ts';
import { contractActions } from '../../src/generators/contract-actions.ts';
import { missScore, saxWord, slices } from '../oracles/sequences.ts';
import { cliOk, parseLines } from '../support/cli.ts';
import { scratch } from '../support/scratch.ts';
import { hasSharedData, sharedData } from '../support/shared-data.ts';

const few = <R extends { dunsnumber: string }>(rows: Iterable<R>) =>
  [...rows].filter((row) => Number(row.dunsnumber) <= 15);
const history = few(contractActions(1, { year: 2023 }));
const contracts = few(contractActions(1, { year: 2024, suspect: 2 }));
type Row = (typeof history)[0];

const vendorsOf = (rows: Row[]) => [...new Set(rows.map((row) => row.dunsnumber))];

function statesOf(rows: Row[], vendor: string): string[] {
  const logs = (some: Row[]) => some.map((row) => Math.log(1 + row.dollarsobligated));
  const own = rows.filter((row) => row.dunsnumber === vendor);
  return saxWord(logs(history), logs(own), 1).map((letter, i) =>
    [
      own[i].solicitationprocedures.split(':')[0],
      Math.min(own[i].numberofoffersreceived, 5),
      'abcde'.indexOf(letter) + 1,
    ].join('-'),
  );
}

it("scores each vendor's runs by the naive chain of its contract type, from rows in any order", async () => {
  const inputs = { history: history.toReversed(), contracts: contracts.toReversed() };
  const { scores } = await results(contractAnomalies, { inputs, batchSize: 101, lanes: 2 });
  for (const { dunsnumber, contractactiontype } of contracts.slice(0, 5)) {
    const peers = vendorsOf(history.filter((row) => row.contractactiontype === contractactiontype));
    const past = peers.map((vendor) => statesOf(history, vendor));
    const expected = slices(statesOf(contracts, dunsnumber), 5).map((states) => ({
      states,
      score: expect.closeTo(missScore(past, states, 1), 12),
      type: contractactiontype.slice(3),
    }));
    expect(scores.filter(({ key }) => key === dunsnumber)).toMatchObject(expected);
  }
});

it('explains the alerts with rules, highest lift first', async () => {
  const { alerts, scores, rules } = await results(contractAnomalies, { inputs: { history, contracts } });
  expect(alerts.map(({ key }) => key)).toEqual(expect.arrayContaining(['000000001', '000000002']));
  expect(rules[0]).toMatchObject({ consequent: ['anomaly'], antecedent: expect.arrayContaining(['dollars=5']) });
  expect(rules[0].lift).toBeCloseTo(rules[0].confidence / (alerts.length / scores.length), 9);
  expect(rules.map(({ lift }) => lift)).toEqual(rules.map(({ lift }) => lift).sort((a, b) => b - a));
});

it('follows offices, and takes the spellings of other extracts for the same type', async () => {
  const respelt = contracts.map(({ dollarsobligated, ...row }) => ({
    ...row,
    obligatedamount: dollarsobligated,
    contractactiontype: row.contractactiontype
      .replace('B: PURCHASE ORDER', 'PO Purchase Order')
      .replace('C: DELIVERY ORDER', 'C'),
  }));
  const run = (rows: object[]) =>
    results(contractAnomalies, { params: { by: 'office' }, inputs: { history, contracts: rows as Row[] } });
  const { scores } = await run(respelt);
  expect(scores).toEqual((await run(contracts)).scores);
  expect(scores[0]).toMatchObject({ key: 'OFFICE1/PURCHASE ORDER/R400', score: expect.any(Number) });
});

it('gives blanks and negative amounts a state, and leaves a run without an amount unscored', async () => {
  const blank = { solicitationprocedures: ': ', numberofoffersreceived: null, dollarsobligated: -6000 };
  const rows = [contracts[0], { ...contracts[15], ...blank }, { ...contracts[30], dollarsobligated: null }];
  const { scores } = await results(contractAnomalies, { params: { length: 2 }, inputs: { history, contracts: rows } });
  expect(scores).toMatchObject([
    { score: 1, states: [expect.any(String), 'NONE-0-1'] },
    { score: null, anomaly: false },
  ]);
});

it.skipIf(!hasSharedData).each([
  ['feed', 'feed', 'vendor'],
  ['feed', 'treasury', 'office'],
])("runs on USAspending's %s and %s files as they are, by %s", async (before, after, by) => {
  const [past, present] = [before, after].map((name) => sharedData(`contracts/usaspending-${name}.csv`));
  const out = join(scratch(), 'scores.ndjson');
  const args = [
    '--in',
    `history=${past}`,
    '--in',
    `contracts=${present}`,
    '--set',
    `by=${by}`,
    '--out',
    `scores=${out}`,
  ];
  const { rows, stderr } = await cliOk(['run', 'contract-anomalies', ...args, '--date-order', 'mdy']);
  const scores = parseLines(readFileSync(out, 'utf8'));
  expect(stderr).not.toMatch(/--set grace|were late/);
  expect(scores.length).toBeGreaterThan(10);
  expect(scores.every(({ score }) => typeof score === 'number')).toBe(true);
  expect(rows()).toEqual(scores.filter(({ anomaly }) => anomaly));
});
