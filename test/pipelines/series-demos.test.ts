import { expect, it } from 'vitest';
import { cliOk } from '../support/cli.ts';

it.each([
  ['chi-square-window', /above 95/],
  ['chi-square-cluster', /above 95/],
  ['relative-entropy', /above 95/],
  ['markov-sequences', /pay → pay: 0 of/],
  ['card-fraud', /→ HH[SM]VA/],
  ['electricity-load', /e → a: 0 of/],
  ['contract-anomalies', /→ \w+-1-5: 0 of/],
])('the demo of %s shows what was planted, and every alert says why', async (name, planted) => {
  const alerts = (await cliOk(['run', name, '--demo'])).rows();
  expect(alerts.every(({ anomaly, because }) => anomaly && because.length > 0)).toBe(true);
  expect(alerts.flatMap(({ because }) => because).join('\n')).toMatch(planted);
});
