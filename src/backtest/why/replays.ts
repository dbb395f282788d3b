// The traced replays of one question, all on the same history, and what is known beforehand of how far they must read.
import { isAbsolute, relative } from 'node:path';
import { getHeapStatistics } from 'node:v8';
import { ThalwegError } from '../../base/errors.ts';
import type { Log } from '../../connectors/log.ts';
import type { PlanStep } from '../../dsl/plan.ts';
import { stepsBehind } from '../../dsl/plan-builder.ts';
import { cutInputs, type Range } from '../../engine/history/range.ts';
import { longMemoryOf } from '../../engine/history/reach.ts';
import { isTopicLog, latestTimeIn, timesReader } from '../../engine/history/seek.ts';
import type { Job } from '../../engine/launch/job.ts';
import { sourceOf } from '../../engine/launch/load-pipeline.ts';
import { runLocally } from '../../engine/local/local-run.ts';
import { isRunning, operatorOf } from '../../operators/registry.ts';
import { type Collector, NOWHERE, watched } from '../destinations.ts';
import { runWithin } from '../range/narrow.ts';
import { type Tracing, traced } from './tracer.ts';

/** The times of the rows that a replay gets right: from `from` up to but not including `to`. */
export type Times = Pick<Range, 'from' | 'to'>;

export const ALL_TIMES: Times = { from: -Infinity, to: Infinity };

/** Beyond this share of the heap, the collector would soon end the process without a word of advice. */
const MOST_OF_HEAP = 0.85;

function checkMemory(): void {
  const { used_heap_size: used, heap_size_limit: limit } = getHeapStatistics();
  if (used < MOST_OF_HEAP * limit) return;
  throw new ThalwegError(
    'input',
    'The trace has outgrown the memory, since its rows rest on too many records.',
    'Narrow it with --key, --from or --to, or allow more with NODE_OPTIONS=--max-old-space-size=MEGABYTES.',
  );
}

/** Whether a record can reach this step's results with its own time, however late it is. */
function getsLateRecords(step: PlanStep): boolean {
  const { stateless, oneForOne, passesLate, meets } = operatorOf(step);
  if (step.inputs.length === 0) return true;
  return (
    Boolean(stateless || oneForOne || passesLate) && step.inputs.slice(0, meets ? undefined : 1).some(getsLateRecords)
  );
}

/** The steps from an output back to a running result, where only maps stand between. Their rows replace each other. */
export function runningChain(step: PlanStep): PlanStep[] {
  if (isRunning(step)) return [step];
  const before = operatorOf(step).oneForOne ? runningChain(step.inputs[0]) : [];
  return before.length > 0 ? [step, ...before] : [];
}

export class Replays {
  readonly job: Job;
  readonly output: string;
  readonly last: PlanStep;
  /** The steps behind the output, each after its inputs. */
  readonly steps: readonly PlanStep[];
  readonly running: readonly PlanStep[];
  /** Whether the inputs can be cut by time at all, and whether their start can be left out. */
  readonly cutsEnd: boolean;
  readonly cutsStart: boolean;
  /** A row of an early time may come at any later place in the input. */
  readonly hasStragglers: boolean;
  readonly #range: Range;
  readonly #warnings = new Set<string>();

  /** Every log of `job` can be opened again and again. No replay goes beyond `range`. */
  constructor(job: Job, range: Range) {
    const { topology, logs } = job;
    this.job = job;
    this.#range = range;
    [this.output] = topology.outputs;
    this.last = topology.plan.outputs.get(this.output) as PlanStep;
    this.steps = stepsBehind([this.last]);
    this.running = runningChain(this.last);
    this.hasStragglers = getsLateRecords(this.last);

    const cut = cutInputs(topology);
    const isCut = (input: string) => cut.some(({ name }) => name === input);
    const isFedCut = (step: PlanStep) =>
      stepsBehind([step]).some((each) => each.kind === 'from' && isCut(each.input.name));
    // Across empty windows, a fitted model stays in use for any time. A row of a table that is made of other tables may
    // stay the same for as long, while the rows behind it expire and are replaced.
    const outlasts = (step: PlanStep) => {
      const { scores, makesTable } = operatorOf(step);
      return scores ? step.inputs.slice(1).some(isFedCut) : step.handle === 'table' && !makesTable && isFedCut(step);
    };
    this.cutsEnd = cut.length > 0 && cut.every(({ name, time }) => time !== undefined || logs.get(name)?.stamped);
    this.cutsStart = this.cutsEnd && !this.steps.some(outlasts) && !longMemoryOf(topology, isCut);
  }

  idOf(step: PlanStep): string {
    return this.job.topology.plan.ids.get(step) as string;
  }

  /** Where the user's file creates a step. The lines of a shipped pipeline's built file would tell nobody anything. */
  siteOf({ site }: PlanStep): string | undefined {
    const source = sourceOf(this.job.topology.plan.origin.pipeline);
    return site && source && isAbsolute(source) ? relative('.', site) : undefined;
  }

  logOf(input: string): Log {
    return this.job.logs.get(input) as Log;
  }

  /** Whether a late row of the output may rest on this input's later records, as a late query does on its index. */
  reachesStragglers(input: string): boolean {
    const asked = this.steps.flatMap((step) => (operatorOf(step).passesLate ? step.inputs.slice(1) : []));
    return this.hasStragglers && stepsBehind(asked).some((step) => step.kind === 'from' && step.input.name === input);
  }

  /** What the last replay had to warn of. */
  get warnings(): string[] {
    return [...this.#warnings];
  }

  /** The ids of the steps whose state may stem from records of any age. */
  get unbounded(): string[] {
    const reachesBack = (step: PlanStep) => {
      const { unbounded, back } = operatorOf(step).reach?.(step) ?? {};
      return unbounded || back === Infinity;
    };
    return this.steps.filter(reachesBack).map((step) => this.idOf(step));
  }

  /** The times that a replay which is asked for these will get right. They are as wide, or wider if they must be. */
  widened({ from, to }: Times): Times {
    return {
      from: Math.max(this.#range.from, this.cutsStart ? from : -Infinity),
      to: Math.min(this.#range.to, this.cutsEnd ? to : Infinity),
    };
  }

  /** The watermark of a live run that has read the topics to their ends. A file ends, and so leaves nothing open. */
  async watermark(): Promise<number> {
    const { topology, settings } = this.job;
    const marks = [...topology.inputs.values()].map(async ({ spec, first, tablesOnly }) => {
      const log = this.logOf(spec.name);
      if (first || tablesOnly || !isTopicLog(log)) return Infinity;
      return (await latestTimeIn(log, timesReader(spec, settings))) - (spec.grace ?? 0);
    });
    return Math.min(...(await Promise.all(marks)));
  }

  async trace(asked: Times, tracing: Tracing, rejected: Collector = { add() {} }): Promise<void> {
    const times = this.widened(asked);
    const range = { ...this.#range, ...times, warmup: this.cutsStart ? 0 : this.#range.warmup };
    const { topology, finish } = traced(this.job.topology, { ...tracing, onBatch: checkMemory });
    const destinations = new Map([
      [this.output, NOWHERE],
      ['rejected', watched(NOWHERE, rejected)],
    ]);
    this.#warnings.clear();
    const job: Job = { ...this.job, destinations, log: ({ message }) => this.#warnings.add(message) };
    const summary = await runWithin(job, range, (narrowed) => runLocally({ ...narrowed, topology }));
    if (!summary.finished)
      throw new ThalwegError('input', 'The replay was stopped before it had the answer.', 'Run it again.');
    if (summary.rejected > 0)
      this.#warnings.add(`The replay rejected ${summary.rejected} of the records that it read.`);
    finish();
  }
}
