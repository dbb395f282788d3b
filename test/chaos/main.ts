// npm run chaos -- [--seed 1] [--records 100000] [--faults 250] [--brokers 1|3]
// npm run chaos -- [--seed 1] --upgrades 10
// Without --brokers it runs both scenarios. It starts brokers of its own, and exits with 1 if any row differs.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { runScenario } from './scenario.ts';
import { runUpgrades } from './upgrades.ts';

const { values } = parseArgs({
  options: {
    seed: { type: 'string', default: '1' },
    records: { type: 'string', default: '100000' },
    faults: { type: 'string', default: '250' },
    brokers: { type: 'string' },
    upgrades: { type: 'string' },
  },
});
const [seed, records, faults] = [values.seed, values.records, values.faults].map(Number);
const clusterSizes = values.brokers ? [Number(values.brokers)] : [1, 3];
const upgrades = Number(values.upgrades ?? 1);
if (![seed, records, faults, upgrades, ...clusterSizes].every((value) => Number.isInteger(value) && value > 0)) {
  console.error('Usage: npm run chaos -- [--seed 1] [--records 100000] [--faults 250] [--brokers 1|3] [--upgrades 10]');
  process.exit(2);
}
// Brokers and instances are ended as this process exits.
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));

const began = Date.now();
const log = (line: string) => console.log(`${((Date.now() - began) / 1000).toFixed(0).padStart(5)} s  ${line}`);

/** The folder stays if the run fails. */
async function inFolder(title: string, run: (folder: string) => Promise<void>) {
  const folder = mkdtempSync(join(tmpdir(), 'thalweg-chaos-'));
  console.log(`${title} Logs are in ${folder}.`);
  await run(folder);
  rmSync(folder, { recursive: true, force: true });
}

if (values.upgrades) {
  await inFolder(`Seed ${seed}, ${upgrades} upgrades.`, async (folder) => {
    const { struck, rows } = await runUpgrades({ seed, upgrades, folder, log });
    log(
      `${struck.length} faults, of ${new Set(struck).size} kinds and phases. Rows by generation: ${rows.join(', ')}.`,
    );
  });
}
for (const brokers of values.upgrades ? [] : clusterSizes) {
  await inFolder(`Brokers: ${brokers}. Seed ${seed}, ${records} records, ${faults} faults.`, async (folder) => {
    const { shareDuringFaults, outputs, ...result } = await runScenario({
      seed,
      brokers,
      records,
      faults,
      folder,
      log,
    });
    log(`${(shareDuringFaults * 100).toFixed(1)}% of the records were committed while faults struck.`);
    console.table(result.faults);
    console.table(outputs);
    if (Object.values(outputs).some(({ lost, doubled, changed }) => lost + doubled + changed > 0)) process.exit(1);
  });
}
console.log('Nothing was lost, doubled or changed.');
