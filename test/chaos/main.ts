// npm run chaos -- [--seed 1] [--records 100000] [--faults 250] [--brokers 1|3]
// Without --brokers it runs both scenarios. It starts brokers of its own, and exits with 1 if any row differs.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { runScenario } from './scenario.ts';

const { values } = parseArgs({
  options: {
    seed: { type: 'string', default: '1' },
    records: { type: 'string', default: '100000' },
    faults: { type: 'string', default: '250' },
    brokers: { type: 'string' },
  },
});
const [seed, records, faults] = [values.seed, values.records, values.faults].map(Number);
const clusterSizes = values.brokers ? [Number(values.brokers)] : [1, 3];
if (![seed, records, faults, ...clusterSizes].every((value) => Number.isInteger(value) && value > 0)) {
  console.error('Usage: npm run chaos -- [--seed 1] [--records 100000] [--faults 250] [--brokers 1|3]');
  process.exit(2);
}
// Brokers and instances are ended as this process exits.
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));

for (const brokers of clusterSizes) {
  const folder = mkdtempSync(join(tmpdir(), 'thalweg-chaos-'));
  console.log(`Brokers: ${brokers}. Seed ${seed}, ${records} records, ${faults} faults. Logs are in ${folder}.`);
  const began = Date.now();
  const log = (line: string) => console.log(`${((Date.now() - began) / 1000).toFixed(0).padStart(5)} s  ${line}`);
  const result = await runScenario({ seed, brokers, records, faults, folder, log });
  log(`${(result.shareDuringFaults * 100).toFixed(1)}% of the records were committed while faults struck.`);
  console.table(result.faults);
  console.table(result.outputs);
  if (Object.values(result.outputs).some(({ lost, doubled, changed }) => lost + doubled + changed > 0)) process.exit(1);
  rmSync(folder, { recursive: true, force: true });
}
console.log('Nothing was lost, doubled or changed.');
