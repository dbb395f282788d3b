import { isDeepStrictEqual } from 'node:util';
import { type Command, type Launch, type Measurement, measure } from './measure.ts';

export interface Contender extends Launch {
  /** A program, or a function that measures one round by itself. */
  run: Command | ((round: number) => Promise<Measurement>);
  /** Runs before each round, off the clock. */
  before?: (round: number) => unknown;
  /** What the round computed, read off the clock. It may throw; what it returns must equal the others' results. */
  result?: (measurement: Measurement) => unknown;
}

/** The medians of a contender's rounds, and the highest memory. */
export interface Figures {
  seconds: number;
  cpuSeconds: number;
  /** It is NaN where no broker was measured. */
  brokerSeconds: number;
  megabytes: number;
  recordsPerSecond: number;
  cpuSecondsPerMillion: number;
  rounds: Measurement[];
}

export interface Verdict {
  line: string;
  met: boolean;
}

/** The default export of a file in bench/. */
export type Workload = (bench: Bench) => Promise<void>;

export function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

const figure = (value: number) => value.toLocaleString('en-US', { maximumFractionDigits: value < 100 ? 2 : 0 });

function figuresOf(rounds: Measurement[], records: number): Figures {
  const seconds = median(rounds.map((round) => round.seconds));
  const cpuSeconds = median(rounds.map((round) => round.cpuSeconds));
  const brokerSeconds = median(rounds.map((round) => round.brokerSeconds ?? Number.NaN));
  const megabytes = Math.max(...rounds.map((round) => round.megabytes));
  const [recordsPerSecond, cpuSecondsPerMillion] = [records / seconds, (cpuSeconds / records) * 1e6];
  return { seconds, cpuSeconds, brokerSeconds, megabytes, recordsPerSecond, cpuSecondsPerMillion, rounds };
}

function printTable(figures: [string, Figures][]): void {
  const width = Math.max(...figures.map(([name]) => name.length));
  const row = (name: string, cells: string[]) =>
    console.log(`  ${name.padEnd(width)}${cells.map((cell) => cell.padStart(15)).join('')}`);
  const hasBroker = figures.some(([, each]) => each.brokerSeconds >= 0);
  row('', ['seconds', 'records/s', 'CPU s/million', 'peak MB', ...(hasBroker ? ['CPU s', "broker's CPU s"] : [])]);
  for (const [name, each] of figures) {
    const more = hasBroker ? [each.cpuSeconds, each.brokerSeconds] : [];
    row(name, [each.seconds, each.recordsPerSecond, each.cpuSecondsPerMillion, each.megabytes, ...more].map(figure));
  }
}

export class Bench {
  readonly scale: number;
  readonly repeats: number;
  /** An empty folder, removed after the workload. */
  readonly folder: string;
  readonly verdicts: Verdict[] = [];
  readonly #only: RegExp;

  constructor(options: { scale: number; repeats: number; folder: string; only?: string }) {
    ({ scale: this.scale, repeats: this.repeats, folder: this.folder } = options);
    this.#only = new RegExp(options.only ?? '');
  }

  /** Whether `--only` lets a part of a long workload run. */
  wants(part: string): boolean {
    return this.#only.test(part);
  }

  /** A size at `--scale`. */
  size(full: number): number {
    return Math.max(1, Math.round(full * this.scale));
  }

  /** Runs the contenders in turn, so that a slow spell hits all alike. It reports only if their results agree. */
  async race<Name extends string>(
    work: { title: string; records: number; repeats?: number },
    contenders: Record<Name, Contender>,
  ): Promise<Record<Name, Figures>> {
    console.log(`${work.title} (${figure(work.records)} records)`);
    const entries = Object.entries<Contender>(contenders).map(([name, each]) => ({
      name,
      each,
      rounds: [] as Measurement[],
    }));
    let first: { name: string; result: unknown } | undefined;
    for (let round = 0; round < (work.repeats ?? this.repeats); round++) {
      for (const { name, each, rounds } of entries) {
        await each.before?.(round);
        const measurement = await (typeof each.run === 'function' ? each.run(round) : measure(each.run, each));
        rounds.push(measurement);
        const result = await each.result?.(measurement);
        if (result === undefined) continue;
        first ??= { name, result };
        if (!isDeepStrictEqual(result, first.result)) throw new Error(`${name} and ${first.name} disagree.`);
      }
    }
    const figures = entries.map(({ name, rounds }): [string, Figures] => [name, figuresOf(rounds, work.records)]);
    printTable(figures);
    return Object.fromEntries(figures) as Record<Name, Figures>;
  }

  /** Prints a figure beside its target. A figure that could not be measured is a miss. */
  target(what: string, value: number, bound: ({ atLeast: number } | { atMost: number }) & { unit?: string }): void {
    const unit = bound.unit ? ` ${bound.unit}` : '×';
    const met = 'atLeast' in bound ? value >= bound.atLeast : value <= bound.atMost;
    const goal = 'atLeast' in bound ? `at least ${figure(bound.atLeast)}` : `at most ${figure(bound.atMost)}`;
    const line = `${met ? 'met   ' : 'MISSED'}  ${what}: ${figure(value)}${unit} (target: ${goal}${unit})`;
    this.verdicts.push({ line, met });
    console.log(`  ${line}`);
  }
}
