// Every kind of shipped detector on the same labelled series: the 58 of NAB, and 68 others. It measures no time, and
// repeats exactly. DETECTORS=a,b picks some. docs/which-detector.md says how each is set up.
import { hasSharedData } from '../test/support/shared-data.ts';
import { ENTRANTS, enter } from './detectors/entrants.ts';
import { Figures, labelledSeries } from './detectors/series.ts';
import type { Workload } from './harness/index.ts';

/** No choice in metric-anomalies was made by looking at these families. */
const HELD_OUT = ['nasa', 'mgab'];

export default (async (bench) => {
  if (!hasSharedData) return;
  for (const name of process.env.DETECTORS?.split(',') ?? ENTRANTS) {
    const [byFlags, byIncidents, parts] = [new Figures(), new Figures(), new Map<string, Figures>()];
    for (const series of labelledSeries()) {
      const { scores, flags, openings } = await enter(name, series);
      byFlags.add(series, { scores, alerts: flags });
      byIncidents.add(series, { scores, alerts: openings });
      if (name !== 'metric-anomalies' || series.family === 'nab') continue;
      for (const part of [series.family, HELD_OUT.includes(series.family) ? 'all held out' : 'all tuned on']) {
        if (!parts.has(part)) parts.set(part, new Figures());
        parts.get(part)?.add(series, { scores, alerts: flags });
      }
    }
    const both = (figure: 'nab' | 'eventF1', digits: number) =>
      `${byFlags[figure].toFixed(digits)} by flags, ${byIncidents[figure].toFixed(digits)} by incidents`;
    console.log(`${name}: NAB ${both('nab', 1)}; VUS-PR ${byFlags.vusPr.toFixed(3)}; event F1 ${both('eventF1', 3)}`);
    for (const [part, { vusPr, eventF1 }] of parts) {
      console.log(`  ${part.padEnd(14)}VUS-PR ${vusPr.toFixed(3)}, event F1 ${eventF1.toFixed(3)}`);
    }
    if (name !== 'metric-anomalies') continue;
    bench.target('NAB score', byFlags.nab, { atLeast: 70, unit: 'points' });
    bench.target('VUS-PR', 100 * byFlags.vusPr, { atLeast: 58, unit: '%' });
    bench.target('event F1', 100 * byFlags.eventF1, { atLeast: 42, unit: '%' });
  }
}) satisfies Workload;
