// Every setting of a sweep, times every fold, on all cores.
import { availableParallelism } from 'node:os';
import type { Plan } from '../../dsl/plan.ts';
import type { Range } from '../../engine/history/range.ts';
import { sourceOf } from '../../engine/launch/load-pipeline.ts';
import type { Summary } from '../../engine/runtime/summary.ts';
import type { Request } from '../backtest.ts';
import { type Judging, judge } from '../scoring/judge.ts';
import { type Metrics, measure } from '../scoring/metrics.ts';
import { pooled, type Scores } from '../scoring/scores.ts';
import type { Labelled } from '../scoring/truth.ts';
import type { RecordedLog } from './recording.ts';
import { Sweep, type SweepResult } from './sweep.ts';
import type { Outcome, Trial } from './trial.ts';
import { TrialPool } from './trial-pool.ts';

export interface Setting {
  readonly plan: Plan;
  /** The parameters in which it differs from the other settings. */
  readonly swept: Record<string, unknown>;
}

/** The best setting, and how it was found. */
export interface Chosen {
  readonly index: number;
  readonly scores: Scores;
  readonly summary: Summary;
  readonly sweep?: SweepResult;
  /** Of some rows, those that played no part in the choice. */
  readonly later?: (scores: Scores) => Labelled;
  readonly folds?: Metrics[];
}

/** Each record is scored in one fold, so their counts add up. The models read the same records again. */
function summaryOf(parts: readonly Outcome[], { inputs }: Plan): Summary {
  const sum = (count: (summary: Summary) => number) => parts.reduce((total, { summary }) => total + count(summary), 0);
  const totals = (side: 'read' | 'written') =>
    Object.keys(parts[0].summary[side]).flatMap((name) =>
      side === 'read' && !inputs.has(name) ? [] : [[name, sum((each) => each[side][name])]],
    );
  return {
    ...parts[0].summary,
    read: Object.fromEntries(totals('read')),
    written: Object.fromEntries(totals('written')),
  };
}

export class Trials {
  readonly #request: Request;
  readonly #pool: TrialPool;

  constructor(request: Request) {
    const { settings, folds = 1, options } = request;
    this.#request = request;
    this.#pool = new TrialPool(Math.min(options.workers ?? availableParallelism(), settings.length * folds));
  }

  #trialsOf(recordings: readonly ReadonlyMap<string, RecordedLog>[], range: Range): Trial[] {
    const { settings, folds, output, reading, options } = this.#request;
    const { timeZone, dateOrder, onError, models, s3, outputs } = options;
    const shared = { output, reading, range: { ...range, speed: undefined }, rejects: outputs?.rejected !== undefined };
    return settings.flatMap(({ plan: { origin } }, setting) =>
      Array.from({ length: folds ?? 1 }, (_, index) => ({
        ...shared,
        source: sourceOf(origin.pipeline) as string,
        params: origin.params,
        inputs: recordings[setting],
        fold: folds ? { index, count: folds } : undefined,
        settings: { timeZone, dateOrder, onError, models, s3 },
      })),
    );
  }

  async run(
    recordings: readonly ReadonlyMap<string, RecordedLog>[],
    range: Range,
    judging: Judging | undefined,
  ): Promise<Chosen> {
    const { settings, folds, sweep: rankBy, options } = this.#request;
    const sweep = new Sweep(rankBy ?? 'f1', rankBy && judging);
    let [setting, parts, chosen] = [0, [] as Outcome[], [] as Outcome[]];
    for await (const outcome of this.#pool.run(this.#trialsOf(recordings, range), options.signal)) {
      outcome.events.forEach(options.log);
      if (parts.push(outcome) < (folds ?? 1)) continue;
      sweep.add(settings[setting].swept, pooled(parts.map(({ scores }) => scores)));
      if (sweep.best?.index === setting++) chosen = parts;
      parts = [];
    }
    const best = sweep.best as NonNullable<Sweep['best']>;
    const measureFold = ({ scores }: Outcome) => {
      const reading = { ...this.#request.reading, idsElsewhere: true };
      return measure(judge(pooled([scores]), { ...(judging as Judging), reading, warn: () => {} }));
    };
    return {
      ...best,
      summary: summaryOf(chosen, settings[0].plan),
      sweep: rankBy && sweep.result(),
      later: rankBy && judging && ((scores) => sweep.part(scores, true)),
      folds: folds && judging ? chosen.map(measureFold) : undefined,
    };
  }

  close(): Promise<void> {
    return this.#pool.close();
  }
}
