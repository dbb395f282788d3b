// pipelines/metric-anomalies.ts, but each key starts as a copy of one that has had 5,000 readings. A young key costs less,
// and ageing 10,000 of them would take 50 million records.
import { from, pipeline } from 'thalweg';
import { incidents, keyIn, metricAnomalies, withBand } from 'thalweg/algorithms';

export const AGE = 5000;

/** A key's reading at a second: a wave, and noise of its own. */
export function readingOf(key: number, second: number) {
  const noise = Math.sin(key * 7919.13 + second * second * 0.731) + Math.sin(key * 31.7 + second * second * 1.377);
  const value = Math.round(5000 + 2000 * Math.sin(second / 100) + 100 * noise) / 100;
  return { key: `metric-${key}`, ts: Date.UTC(2026, 0, 1) + second * 1000, value };
}

export const detector = metricAnomalies({ features: ['value'] });

export function agedState(): unknown {
  const state = detector.create();
  for (let second = 0; second < AGE; second++) detector.next(state, readingOf(0, second), readingOf(0, second).ts);
  return state;
}

export default pipeline({
  name: 'warm-metrics',
  flow: () => {
    const aged = agedState();
    const verdicts = from('points', { time: 'ts' })
      .keyBy(keyIn('key'))
      .detect({ ...detector, create: () => structuredClone(aged) });
    return {
      scores: verdicts.map(withBand),
      alerts: verdicts.filter((verdict) => verdict.anomaly).map(withBand),
      incidents: verdicts.stateful(incidents()),
    };
  },
});
