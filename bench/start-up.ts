// From the start of the process to the first row on its standard output, on a file of 100 events, beside a Node that
// only prints a line. A pipeline of the user's own is compiled at its first run after an edit, and cached for the rest.
// The row "edited" shows that first run, which takes some 300 ms more and is not held to the target.
import { appendFileSync, copyFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { type Command, inRepository, measure, thalweg, type Workload } from './harness/index.ts';

export default (async (bench) => {
  const [events, empty, own] = ['events.ndjson', 'empty.js', 'own.ts'].map((name) => join(bench.folder, name));
  await measure(thalweg('feed', 'generate:events', events, '--count', '100'));
  writeFileSync(empty, 'console.log();');
  copyFileSync(inRepository('pipelines/windowed-totals.ts'), own);

  const untilOutput = (command: Command) => async () => {
    const began = performance.now();
    let first: number | undefined;
    const onOutput = () => {
      first ??= performance.now();
    };
    const measurement = await measure(command, { onOutput, env: { XDG_CACHE_HOME: bench.folder } });
    return { ...measurement, seconds: ((first ?? Number.NaN) - began) / 1000 };
  };
  const running = (pipeline: string) => ({
    run: untilOutput(thalweg('run', pipeline, '--in', events)),
    result: ({ stdout }: { stdout: string }) => stdout,
  });
  const figures = await bench.race(
    { title: 'Start to first output', records: 100, repeats: 3 * bench.repeats },
    {
      node: { run: untilOutput([process.execPath, empty]) },
      shipped: running('windowed-totals'),
      edited: { ...running(own), before: () => appendFileSync(own, '// An edit.\n') },
      own: running(own),
    },
  );
  const behind = (name: keyof typeof figures) => 1000 * (figures[name].seconds - figures.node.seconds);
  bench.target('a shipped pipeline, after Node', behind('shipped'), { atMost: 400, unit: 'ms' });
  bench.target("a user's file, after Node", behind('own'), { atMost: 400, unit: 'ms' });
}) satisfies Workload;
