// Every shipped detector has `incidents`, which account for all its alerts.
import { results } from 'thalweg/testing';
import { expect, it } from 'vitest';
import { demoOf } from '../../src/generators/catalogue.ts';

const DETECTORS = `card-fraud chi-square-cluster chi-square-window contract-anomalies electricity-load half-space-trees
  isolation-forest isolation-forest-rolling markov-sequences random-cut-forest random-forest-intrusion relative-entropy`;

it.each(DETECTORS.split(/\s+/))('%s', async (name) => {
  const [{ default: detector }, demo] = await Promise.all([import(`../../pipelines/${name}.ts`), demoOf(name)]);
  const most = name === 'electricity-load' ? Infinity : 4200;
  const inputs = Object.entries(demo?.inputs ?? {}).map(([input, make]) => [input, [...make(1)].slice(0, most)]);
  // Each incident then resolves when the input ends, if not before.
  const params = { ...demo?.params, cooldown: '3h' };
  const { alerts, incidents } = (await results(detector, { params, inputs: Object.fromEntries(inputs) })) as any;
  const withStatus = (wanted: string) => incidents.filter(({ status }: any) => status === wanted);
  const ids = (rows: any[]) => rows.map(({ id }) => id).sort();
  expect(alerts.length).toBeGreaterThan(0);
  expect([...new Set(ids(withStatus('open')))]).toEqual(ids(withStatus('resolved')));
  expect(withStatus('resolved').reduce((sum: number, each: any) => sum + each.alerts, 0)).toBe(alerts.length);
  expect(incidents.every(({ reason }: any) => reason)).toBe(true);
});
