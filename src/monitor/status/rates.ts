import type { RunView } from '../../engine/inspect/probe.ts';

/** A rate is taken over the last few seconds, from counts that are noted once in each. */
const SPAN = { least: 3000, between: 1000 };

interface Sample {
  readonly at: number;
  readonly read: number;
  readonly lag: number | undefined;
  readonly results: ReadonlyMap<string, number>;
}

export const sum = (numbers: Iterable<number>): number => [...numbers].reduce((a, b) => a + b, 0);

function sampleOf({ counts, scheduler }: RunView, at: number): Sample {
  const lags = scheduler.sources.flatMap(({ lag }) => lag ?? []);
  const lag = lags.length > 0 && lags.length === scheduler.sources.length ? sum(lags) : undefined;
  return { at, read: sum(counts.read.values()), lag, results: new Map(counts.results) };
}

/** How fast an instance's counts grow, in each second. */
export class Rates {
  readonly #runView: RunView;
  readonly #samples: Sample[];

  constructor(runView: RunView, now: number) {
    this.#runView = runView;
    this.#samples = [sampleOf(runView, now)];
  }

  /** Call it after each commit. */
  note(now: number): void {
    const samples = this.#samples;
    if (now - (samples.at(-1) as Sample).at >= SPAN.between) samples.push(sampleOf(this.#runView, now));
    while (samples.length > 1 && now - samples[1].at >= SPAN.least) samples.shift();
  }

  /** `lag` is how fast the lag grows, or shrinks if it is negative. */
  at(now: number): { read: number; lag: number; resultsOf(step: string): number } {
    const first = this.#samples.findLast(({ at }) => now - at >= SPAN.least) ?? this.#samples[0];
    const last = sampleOf(this.#runView, now);
    const rate = (from: number | undefined, to: number | undefined) =>
      from === undefined || to === undefined ? 0 : (1000 * (to - from)) / Math.max(now - first.at, 1);
    return {
      read: rate(first.read, last.read),
      lag: rate(first.lag, last.lag),
      resultsOf: (step) => rate(first.results.get(step) ?? 0, last.results.get(step)),
    };
  }
}
