// How closely `thalweg feed --rate` keeps to its rate. The clock is this process's, from the first record that arrives
// on the feed's standard output to the last.
import { measure, thalweg, type Workload } from './harness/index.ts';

const RATES = [20, 1000, 50_000];

export default (async (bench) => {
  const seconds = Math.max(2, 10 * bench.scale);
  for (const rate of RATES) {
    const count = Math.round(rate * seconds);
    const seen = { first: 0, last: 0, atFirst: 0, records: 0 };
    const onOutput = (text: string) => {
      seen.last = performance.now();
      seen.records += text.split('\n').length - 1;
      if (seen.first === 0) [seen.first, seen.atFirst] = [seen.last, seen.records];
    };
    await measure(thalweg('feed', 'generate:events', '-', '--rate', `${rate}`, '--count', `${count}`), { onOutput });
    if (seen.records !== count) throw new Error(`${seen.records} of ${count} records arrived.`);
    const measured = (1000 * (count - seen.atFirst)) / (seen.last - seen.first);
    bench.target(`distance from ${rate} a second`, 100 * Math.abs(measured / rate - 1), { atMost: 2, unit: '%' });
  }
}) satisfies Workload;
