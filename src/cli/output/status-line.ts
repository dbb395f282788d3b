// One line at the foot of a terminal that says how a run is doing. Whatever else is written takes its place.
import type { Probe, RunView } from '../../engine/inspect/probe.ts';
import { figure, printable } from './terminal.ts';

const EVERY = 250;
/** The rate is taken over this many redraws. */
const SAMPLES = 12;
const BAR = 20;
const ERASE = '\r\x1b[K';

const sum = (values: Iterable<number>) => [...values].reduce((a, b) => a + b, 0);

function timeLeft(seconds: number): string {
  if (seconds < 100) return `${Math.ceil(seconds)} s left`;
  return seconds < 6000 ? `${Math.round(seconds / 60)} min left` : `${(seconds / 3600).toFixed(1)} h left`;
}

/** How much of the inputs has been read, if each has a known end. */
function shareOf({ scheduler }: RunView): number | undefined {
  const sources = scheduler.sources;
  // A small table that is read first says nothing of how long the rest will take.
  const streams = sources.filter(({ role }) => !role.first);
  const shares = (streams.length > 0 ? streams : sources).map(({ share }) => share);
  return shares.length === 0 || shares.includes(undefined) ? undefined : sum(shares as number[]) / shares.length;
}

/** Describes one run, each time that it is called. */
function describer(runView: RunView): () => string {
  const { counts, scheduler } = runView;
  const samples: { at: number; read: number }[] = [];
  let first: { at: number; share: number } | undefined;
  return () => {
    const [at, read, share] = [performance.now(), sum(counts.read.values()), shareOf(runView)];
    if (samples.push({ at, read }) > SAMPLES) samples.shift();
    const lag = sum(scheduler.sources.map((source) => source.lag ?? 0));
    const written = sum(runView.job.topology.outputs.map((name) => counts.written.get(name) ?? 0));
    const parts = [
      `${figure(read)} read`,
      samples.length > 1 && `${figure((1000 * (read - samples[0].read)) / (at - samples[0].at))}/s`,
      `${figure(written)} written`,
      lag > 0 && `${figure(lag)} to go`,
      counts.late > 0 && `${figure(counts.late)} late`,
      counts.rejected > 0 && `${figure(counts.rejected)} rejected`,
    ];
    if (share !== undefined) {
      first ??= { at, share };
      const left = share > first.share && timeLeft(((at - first.at) * (1 - share)) / (share - first.share) / 1000);
      parts.unshift(`[${'#'.repeat(Math.floor(share * BAR)).padEnd(BAR, '-')}] ${Math.floor(100 * share)}%`, left);
    }
    return runView.unready() ?? parts.filter(Boolean).join(', ');
  };
}

/** Keeps the line up to date until the returned function is called. */
export function showStatusLine(probe: Probe, prefix: string): () => void {
  const { stdout, stderr } = process;
  const draw = stderr.write.bind(stderr);
  let [shown, midLine] = [false, false];
  const erase = () => {
    if (shown) draw(ERASE);
    shown = false;
  };
  // Rows, logs and a user's own `console.log` all pass here.
  const restores = [stdout, stderr]
    .filter(({ isTTY }) => isTTY)
    .map((stream) => {
      const { write } = stream;
      stream.write = (chunk: string | Uint8Array, ...rest: unknown[]) => {
        erase();
        if (chunk.length > 0) midLine = ![10, '\n'].includes(chunk[chunk.length - 1]);
        return Reflect.apply(write, stream, [chunk, ...rest]);
      };
      return () => (stream.write = write);
    });

  let current: { runView: RunView; describe: () => string } | undefined;
  const timer = setInterval(() => {
    const { runView, closed } = probe;
    if (!runView || closed || midLine) return erase();
    if (current?.runView !== runView) current = { runView, describe: describer(runView) };
    draw(ERASE + printable(prefix + current.describe()).slice(0, (stderr.columns || 80) - 1));
    shown = true;
  }, EVERY).unref();

  return () => {
    clearInterval(timer);
    erase();
    for (const restore of restores) restore();
  };
}
