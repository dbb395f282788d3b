// What can be told about a plan's steps and inputs before it runs.
import type { InputSpec, PlanStep } from '../../dsl/plan.ts';
import { stepsBehind } from '../../dsl/plan-builder.ts';

export interface InputRole {
  readonly spec: InputSpec;
  /** It feeds `all()`, so it must end. */
  readonly finite: boolean;
  /** It is read whole, before the others. */
  readonly first: boolean;
  /** It only feeds tables, so it holds nothing back once it is caught up. */
  readonly tablesOnly: boolean;
}

/** The steps that take one record at a time and keep nothing. */
const STATELESS = new Set<PlanStep['kind']>(
  'map flatMap filter mapAsync merge branch sample spread keyBy global unwindow applyPublished'.split(
    ' ',
  ) as PlanStep['kind'][],
);

const MANY_SIDED = new Set<PlanStep['kind']>(['merge', 'joinStreams', 'joinTables']);

/** The inputs of a step that give its results their times. */
const timeGivers = (step: PlanStep): readonly PlanStep[] =>
  MANY_SIDED.has(step.kind) ? step.inputs : step.inputs.slice(0, 1);

/** How many indexes a step adds to the place of a row. */
function placesAdded({ kind, windowing }: PlanStep): number {
  if (kind === 'joinStreams') return 2;
  const hops = kind === 'window' && windowing?.windows.kind === 'hopping';
  return Number(hops || ['flatMap', 'stateful', 'merge', 'joinTables'].includes(kind));
}

const opensAll = (step: PlanStep): boolean => step.kind === 'window' && step.windowing?.windows.kind === 'all';

export const isFold = (step: PlanStep): boolean => ['reduceByKey', 'aggregate', 'count'].includes(step.kind);

export const isRunning = (step: PlanStep): boolean => isFold(step) && step.windowing?.emit !== 'final';

export class Traits {
  readonly #steps: readonly PlanStep[];
  readonly #consumers = new Map<PlanStep, PlanStep[]>();
  readonly #depths = new Map<PlanStep, number>();
  /** The steps whose records have only an order. */
  readonly timeless = new Set<PlanStep>();
  /** The steps whose records come from `all()` or have no time. A table of them is valid at all times. */
  readonly eternal = new Set<PlanStep>();

  /** `steps` are those to compute, each after its inputs. */
  constructor(steps: readonly PlanStep[], timelessInputs: ReadonlySet<string>) {
    this.#steps = steps;
    for (const step of steps) {
      this.#consumers.set(step, []);
      for (const input of step.inputs) this.#consumers.get(input)?.push(step);
      this.#depths.set(step, this.#depthBefore(step) + placesAdded(step));
      const inherits = (trait: Set<PlanStep>) =>
        step.kind === 'from' ? timelessInputs.has(step.input.name) : timeGivers(step).every((each) => trait.has(each));
      const closesWindow = step.kind === 'process' || (isFold(step) && !isRunning(step));
      if (inherits(this.timeless) && !closesWindow) this.timeless.add(step);
      if (inherits(this.eternal) || opensAll(step)) this.eternal.add(step);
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

  /** Whether nothing but `map` stands between a step and outputs. */
  onlyMapsFollow(step: PlanStep): boolean {
    return this.consumersOf(step).every(
      (next) => ['map', 'to', 'sink'].includes(next.kind) && this.onlyMapsFollow(next),
    );
  }

  /** The first steps after this one that are not stateless. */
  statefulAfter(step: PlanStep): PlanStep[] {
    return this.consumersOf(step).flatMap((next) => (STATELESS.has(next.kind) ? this.statefulAfter(next) : [next]));
  }

  /** Whether a step's second input, a table or an index, is taken whole before its first. */
  takesSideFirst({ inputs: [main, side] }: PlanStep): boolean {
    return this.eternal.has(side) || this.timeless.has(main);
  }

  roleOf(spec: InputSpec, outputs: ReadonlySet<PlanStep>): InputRole {
    const reads = (step: PlanStep) => step.kind === 'from' && step.input.name === spec.name;
    const feeds = (steps: readonly PlanStep[]) => stepsBehind(steps).some(reads);
    const sides = this.#steps.flatMap((step) => {
      if (step.kind === 'joinTables') return step.inputs;
      return ['joinTable', 'lookup', 'ask'].includes(step.kind) ? [step.inputs[1]] : [];
    });
    const endsInTables = (step: PlanStep): boolean =>
      !outputs.has(step) &&
      this.consumersOf(step).every(
        (next) => next.kind === 'toTable' || (STATELESS.has(next.kind) && endsInTables(next)),
      );

    const finite = feeds(this.#steps.filter(opensAll));
    const first = finite || feeds(sides.filter((side) => this.timeless.has(side)));
    return { spec, finite, first, tablesOnly: this.#steps.filter(reads).every(endsInTables) };
  }
}
