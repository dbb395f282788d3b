import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { type Bench, type Contender, inRepository, thalweg } from '../harness/index.ts';
import { expectEqual, measureWithState, sumOfLines } from './data.ts';

/** A flow of pipeline.ts, on files and with `--state`. Its output must add up to `sum`. `disk` is its peak, in MB. */
export function flowRun(bench: Bench, flow: string, inputs: Record<string, string>, sum: number) {
  const [state, output] = [join(bench.folder, 'state'), join(bench.folder, 'numbers.ndjson')];
  const bindings = Object.entries(inputs).flatMap(([name, path]) => ['--in', `${name}=${path}`]);
  const command = thalweg(
    'run',
    inRepository('bench/state/pipeline.ts'),
    '--set',
    `flow=${flow}`,
    '--out',
    output,
    ...bindings,
  );
  const contender: Contender & { disk: number } = {
    disk: 0,
    before() {
      for (const path of [state, output]) rmSync(path, { recursive: true, force: true });
    },
    async run() {
      const measurement = await measureWithState(command, state);
      contender.disk = Math.max(contender.disk, measurement.disk);
      return measurement;
    },
    result: () => expectEqual(`The sum of the output of ${flow}`, sumOfLines(output), sum),
  };
  return contender;
}

/** Flat is what the short run needed and half as much again. LevelDB's logs and first level come and go by 64 MB. */
export function expectFlat(bench: Bench, what: string, [short, long]: { megabytes: number; disk: number }[]): void {
  console.log(`  state on disk at its largest: ${short.disk.toFixed(0)} MB, then ${long.disk.toFixed(0)} MB`);
  bench.target(`${what}: memory at ten times the length`, long.megabytes / short.megabytes, { atMost: 1.5 });
  bench.target(`${what}: state on disk at ten times the length`, long.disk, {
    atMost: Math.max(short.disk * 1.5, 64),
    unit: 'MB',
  });
}
