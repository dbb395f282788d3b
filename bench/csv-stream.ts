// A 2 GB CSV file streams in bounded memory, and in time linear in its size.
// windowed-totals runs on a file of 2 GB and on one of a quarter of that. The rows have quoted cells, ISO times and
// decimals. Each run's counts and sums are checked against those that were written, and the two are compared by CPU
// time per byte.
import { closeSync, openSync, readFileSync, rmSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { type Bench, measure, thalweg } from './harness/index.ts';

const START = Date.UTC(2024, 0, 1);
const NOTES = ['ok', '"late, but delivered"', '"said ""fine"""', '', 'déjà vu'];

function writeEvents(path: string, size: number) {
  const file = openSync(path, 'w');
  let [bytes, count, sum] = [writeSync(file, 'key,ts,value,order,note\n'), 0, 0];
  for (let second = 0; bytes < size; second++) {
    const time = new Date(START + second * 1000).toISOString();
    let text = '';
    for (const end = count + 1000; count < end; count++) {
      // Quarters add up exactly.
      const value = ((count * 7919) % 4000) / 4;
      text += `sensor-${count % 97},${time},${value},${String(count).padStart(10, '0')},${NOTES[count % NOTES.length]}\n`;
      sum += value;
    }
    bytes += writeSync(file, text);
  }
  closeSync(file);
  return { bytes, count, sum };
}

async function stream(bench: Bench, size: number) {
  const [input, output] = [join(bench.folder, 'events.csv'), join(bench.folder, 'totals.ndjson')];
  const { bytes, count, sum } = writeEvents(input, size);
  const { cpuSeconds, seconds, megabytes } = await measure(
    thalweg('run', 'windowed-totals', '--in', input, '--out', output),
  );
  rmSync(input);

  const totals = readFileSync(output, 'utf8')
    .trimEnd()
    .split('\n')
    .map((line) => JSON.parse(line));
  const total = (field: string) => totals.reduce((all, row) => all + row[field], 0);
  if (total('count') !== count || total('sum') !== sum) throw new Error('The totals differ from what was written.');
  const took = `${seconds.toFixed(1)} s, ${cpuSeconds.toFixed(1)} s of CPU, ${megabytes.toFixed(0)} MB at the peak`;
  console.log(`  ${(bytes / 1e6).toFixed(0)} MB, ${count} rows: ${took}`);
  return { megabytes, cpuPerByte: cpuSeconds / bytes };
}

export default async function csvStream(bench: Bench): Promise<void> {
  const quarter = await stream(bench, bench.size(0.5e9));
  const whole = await stream(bench, bench.size(2e9));
  bench.target('peak memory', whole.megabytes, { atMost: 300, unit: 'MB' });
  bench.target('CPU time per byte, against a quarter of the size', whole.cpuPerByte / quarter.cpuPerByte, {
    atMost: 1.2,
  });
}
