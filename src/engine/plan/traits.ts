// What can be told about a plan's steps and inputs before it runs.

import type { InputSpec, PlanStep } from '../../dsl/plan.ts';
import { stepsBehind } from '../../dsl/plan-builder.ts';
import { operatorOf } from '../../operators/registry.ts';

export interface InputRole {
  readonly spec: InputSpec;
  /** It feeds `all()`, so it must end. */
  readonly finite: boolean;
  /** It is read whole, before the others. */
  readonly first: boolean;
  /** Its records are read before those of the others, whatever their times. `first` implies it. */
  readonly urgent: boolean;
  /** It only feeds tables, so it holds nothing back once it is caught up, unless its own `idle` is 'forever'. */
  readonly tablesOnly: boolean;
  /** It is a topic with neither `time` nor `grace`, so none of its records is late. */
  readonly neverLate: boolean;
  /** A record that is behind its watermark may take effect at that watermark: in a table, or by `order: 'arrival'`. */
  readonly actsAtWatermark: boolean;
}

/** The inputs of a step that give its results their times. */
const timeGivers = (step: PlanStep): readonly PlanStep[] =>
  operatorOf(step).meets ? step.inputs : step.inputs.slice(0, 1);

const opensAll = (step: PlanStep): boolean => operatorOf(step).opens?.(step).kind === 'all';

const validAlways = (step: PlanStep): boolean => operatorOf(step).validAlways?.(step) === true;

export class Traits {
  readonly #steps: readonly PlanStep[];
  readonly #consumers = new Map<PlanStep, PlanStep[]>();
  readonly #depths = new Map<PlanStep, number>();
  /** The steps whose records have only an order. */
  readonly timeless = new Set<PlanStep>();
  readonly eternal = new Set<PlanStep>();

  /** The steps that get records of an input that is never late. */
  readonly neverLate = new Set<PlanStep>();

  /** `steps` are those to compute, each after its inputs. */
  constructor(steps: readonly PlanStep[], timelessInputs: ReadonlySet<string>) {
    this.#steps = steps;
    for (const step of steps) {
      this.#consumers.set(step, []);
      for (const input of step.inputs) this.#consumers.get(input)?.push(step);
      this.#depths.set(step, this.#depthBefore(step) + (operatorOf(step).places?.(step) ?? 0));
      const inherits = (trait: Set<PlanStep>) =>
        step.kind === 'from' ? timelessInputs.has(step.input.name) : timeGivers(step).every((each) => trait.has(each));
      if (inherits(this.timeless) && !operatorOf(step).closesWindows?.(step)) this.timeless.add(step);
      if (inherits(this.eternal) || opensAll(step) || validAlways(step)) this.eternal.add(step);
      const byArrival =
        step.kind === 'from' &&
        (step.input.order === 'arrival' || (step.input.time === undefined && step.input.grace === undefined));
      if ((byArrival && !this.timeless.has(step)) || timeGivers(step).some((each) => this.neverLate.has(each)))
        this.neverLate.add(step);
    }
  }

  #depthBefore(step: PlanStep): number {
    return Math.max(0, ...timeGivers(step).map((input) => this.#depths.get(input) as number));
  }

  /** How many parts the places of one input of a step have fewer than those of its deepest. */
  shallowerBy(step: PlanStep, input: PlanStep): number {
    return this.#depthBefore(step) - (this.#depths.get(input) as number);
  }

  consumersOf(step: PlanStep): readonly PlanStep[] {
    return this.#consumers.get(step) ?? [];
  }

  onlyMapsFollow(step: PlanStep): boolean {
    return this.consumersOf(step).every((next) => operatorOf(next).oneForOne && this.onlyMapsFollow(next));
  }

  /** The steps that would add up each of a step's results, although each replaces the one before it. */
  accumulatorsAfter(step: PlanStep): PlanStep[] {
    return this.consumersOf(step).flatMap((next) => {
      const { accumulates, stateless, passesUpdates } = operatorOf(next);
      if (!timeGivers(next).includes(step)) return [];
      return accumulates ? [next] : stateless || passesUpdates ? this.accumulatorsAfter(next) : [];
    });
  }

  takesSideFirst({ inputs: [main, side] }: PlanStep): boolean {
    return this.eternal.has(side) || this.timeless.has(main);
  }

  roleOf(spec: InputSpec, outputs: ReadonlySet<PlanStep>): InputRole {
    const reads = (step: PlanStep) => step.kind === 'from' && step.input.name === spec.name;
    const feeds = (steps: readonly PlanStep[]) => stepsBehind(steps).some(reads);
    const sides = this.#steps.flatMap((step) => operatorOf(step).references?.(step) ?? []);
    const endsInTables = (step: PlanStep): boolean =>
      !outputs.has(step) &&
      this.consumersOf(step).every(
        (next) => operatorOf(next).makesTable || (operatorOf(next).stateless && endsInTables(next)),
      );

    const finite = feeds(this.#steps.filter(opensAll));
    const first = finite || feeds(sides.filter((side) => this.timeless.has(side)));
    const own = this.#steps.filter(reads);
    const tablesOnly = spec.idle !== Infinity && own.every(endsInTables);
    const reference = tablesOnly && feeds(this.#steps.filter(validAlways));
    const neverLate = reference || this.neverLate.has(own[0]);
    const actsAtWatermark =
      spec.order === 'arrival' || feeds(this.#steps.filter((step) => operatorOf(step).makesTable));
    return { spec, finite, first, urgent: first || reference, tablesOnly, neverLate, actsAtWatermark };
  }
}
