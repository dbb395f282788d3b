// npm run bench -- [NAME…] [--scale 0.1] [--repeats 3] [--only PATTERN] [--list]
// Each file directly in bench/ is a workload. The exit code is 1 if one failed or missed a target.
import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { cpus, tmpdir } from 'node:os';
import { join, parse } from 'node:path';
import { parseArgs } from 'node:util';
import { Bench, type Verdict, type Workload } from './bench.ts';
import { inRepository } from './programs.ts';

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    scale: { type: 'string', default: '1' },
    repeats: { type: 'string', default: '3' },
    only: { type: 'string' },
    list: { type: 'boolean' },
  },
});
const [scale, repeats] = [Number(values.scale), Number(values.repeats)];
const files = readdirSync(inRepository('bench')).filter((file) => /\.[jt]s$/.test(file));
const workloads = new Map(files.map((file) => [parse(file).name, inRepository(`bench/${file}`)]));

if (values.list) {
  console.log([...workloads.keys()].join('\n'));
  process.exit(0);
}
if (positionals.some((name) => !workloads.has(name)) || !(scale > 0) || !(repeats >= 1)) {
  console.error('Usage: npm run bench -- [NAME…] [--scale 0.1] [--repeats 3] [--only PATTERN]');
  console.error(`The workloads are ${[...workloads.keys()].join(', ')}.`);
  process.exit(2);
}

console.log(`Node ${process.versions.node}, ${cpus().length} × ${cpus()[0]?.model}, scale ${scale}, ${repeats} rounds`);
const verdicts: Verdict[] = [];
for (const name of positionals.length > 0 ? positionals : workloads.keys()) {
  console.log(`\n== ${name}`);
  const bench = new Bench({ scale, repeats, only: values.only, folder: mkdtempSync(join(tmpdir(), 'thalweg-bench-')) });
  try {
    const workload: Workload = (await import(workloads.get(name) as string)).default;
    await workload(bench);
  } catch (error) {
    console.error(error);
    bench.verdicts.push({ line: 'FAILED  see the error above', met: false });
  } finally {
    rmSync(bench.folder, { recursive: true, force: true });
  }
  verdicts.push(...bench.verdicts.map(({ line, met }) => ({ line: `${name.padEnd(22)}${line}`, met })));
}

if (positionals.length !== 1) console.log(`\n${verdicts.map(({ line }) => line).join('\n')}`);
if (scale !== 1) console.log('\nThe targets are meant for scale 1.');
process.exitCode = verdicts.every(({ met }) => met) ? 0 : 1;
