// Which operators run each kind of step, and how its rows get to them. A new operator is one case here.
import type { Plan, PlanStep, StepOf } from '../../dsl/plan.ts';
import { describeWindows, type WindowSpec } from '../../dsl/windows.ts';
import { aggregateWindows } from '../../operators/folds/aggregate-windows.ts';
import { combine } from '../../operators/folds/combine.ts';
import { type FoldStep, foldOf } from '../../operators/folds/fold.ts';
import { runningInOrder, runningLatest } from '../../operators/folds/running.ts';
import { slide } from '../../operators/folds/slide.ts';
import { joinStreams } from '../../operators/joins/join-streams.ts';
import { joinTable } from '../../operators/joins/join-table.ts';
import { joinTables } from '../../operators/joins/join-tables.ts';
import { type Change, table, toTable } from '../../operators/joins/table.ts';
import { apply } from '../../operators/models/apply.ts';
import { fitModels } from '../../operators/models/fit.ts';
import { answerQueries, gatherAnswers, poseQueries } from '../../operators/ordered/ask.ts';
import { detect } from '../../operators/ordered/detect.ts';
import { distinct } from '../../operators/ordered/distinct.ts';
import { lastN } from '../../operators/ordered/last-n.ts';
import { stateful } from '../../operators/ordered/stateful.ts';
import { type Arrivals, AS_OF, wholeFirst } from '../../operators/runtime/arrivals.ts';
import type { Head, Pipe, StepContext } from '../../operators/runtime/operator.ts';
import { dropLate } from '../../operators/runtime/ordered.ts';
import { sample, spread } from '../../operators/stateless/chance.ts';
import { branch, filter } from '../../operators/stateless/filter.ts';
import { flatMap } from '../../operators/stateless/flat-map.ts';
import { forgetKey, keyBy } from '../../operators/stateless/key-by.ts';
import { mapValues } from '../../operators/stateless/map.ts';
import { mapAsync } from '../../operators/stateless/map-async.ts';
import { merge, padPlaces } from '../../operators/stateless/merge.ts';
import { to } from '../../operators/stateless/to.ts';
import { gridOf } from '../../operators/windows/grid.ts';
import { process } from '../../operators/windows/process.ts';
import { session } from '../../operators/windows/session.ts';
import { expandPanes, unwindow, window } from '../../operators/windows/window.ts';
import { type Flow, type Port, StageBuilder } from './stages.ts';
import type { Traits } from './traits.ts';

type Create<T> = (context: StepContext) => T;
type Hopping = Extract<WindowSpec, { kind: 'hopping' }>;

const forward = (flow: Flow): Port => ({ flow, route: 'forward' });
const shuffle = (flow: Flow): Port => ({ flow, route: 'shuffle' });
const broadcast = (flow: Flow): Port => ({ flow, route: 'broadcast' });
const closing = (port: Port): Port => ({ ...port, windowsOnly: true });
const windowsOf = (step: PlanStep): WindowSpec => step.windowing?.windows as WindowSpec;

/** The hopping windows that a step stands right behind. It can then take panes, in place of a copy for each window. */
function panesBefore({ inputs: [input] }: PlanStep): Hopping | undefined {
  const windows = input.kind === 'window' ? windowsOf(input) : undefined;
  return windows?.kind === 'hopping' ? windows : undefined;
}

export class Planner extends StageBuilder {
  readonly #plan: Plan;
  readonly #traits: Traits;
  /** A combiner can't tell which record made a merge throw, so there is none where such records are rejected. */
  readonly #combines: boolean;
  readonly #built = new Map<string, Flow>();

  constructor(plan: Plan, traits: Traits, combines: boolean) {
    super();
    this.#plan = plan;
    this.#traits = traits;
    this.#combines = combines;
  }

  /** A step's results. Its stages, and those of the steps behind it, are added if they are not there yet. */
  flowOf(step: PlanStep): Flow {
    return this.#once(step, 'results', () => {
      const flow = this.#build(step);
      flow.branch.results.push(this.#id(step));
      // A table with a name can be queried, so it is kept even if only joins use it.
      if (step.name && (step.kind === 'toTable' || step.kind === 'joinTables')) this.#changes(step, flow);
      return flow;
    });
  }

  #id(step: PlanStep): string {
    return this.#plan.ids.get(step) as string;
  }

  #once(step: PlanStep | string, part: string, build: () => Flow): Flow {
    const name = `${part} ${typeof step === 'string' ? step : step.serial}`;
    const flow = this.#built.get(name) ?? build();
    this.#built.set(name, flow);
    return flow;
  }

  #stateful(
    step: PlanStep,
    ports: readonly Port[],
    create: Create<Head>,
    { id = this.#id(step), layout = '' } = {},
  ): Flow {
    return this.head(step, ports, { id, signature: `${step.kind}${layout}`, create });
  }

  /** An input of an ordered step, without its late records. */
  #inTime(step: PlanStep, input = step.inputs[0]): Flow {
    return this.#once(step, `in time ${input.serial}`, () => this.pipe(this.flowOf(input), step, dropLate));
  }

  /** The inputs of a step whose results come from all of them, with places of one length. */
  #meeting(step: PlanStep): Flow[] {
    return step.inputs.map((input) => {
      const missing = this.#traits.shallowerBy(step, input);
      return missing > 0 ? this.pipe(this.flowOf(input), step, () => padPlaces(missing)) : this.flowOf(input);
    });
  }

  #build(step: PlanStep): Flow {
    const [input, other] = step.inputs;
    const pipe = (create: Create<Pipe>, rekeys = false) => this.pipe(this.flowOf(input), step, create, { rekeys });
    const inOrder = (create: Create<Head>) => this.#stateful(step, [shuffle(this.#inTime(step))], create);

    switch (step.kind) {
      case 'from':
        return this.#once(step.input.name, 'input', () => this.input(step, step.input.name));
      case 'map':
      case 'applyPublished':
        return pipe((context) => mapValues(context, step.fn));
      case 'flatMap':
        return pipe((context) => flatMap(context, step.fn));
      case 'filter':
        return pipe((context) => filter(context, step.fn));
      case 'branch':
        return pipe((context) => branch(context, step));
      case 'sample':
        return pipe((context) => sample(context, step, this.#drawOf(step.draw)));
      case 'spread':
        return pipe(() => spread(step, this.#drawOf(step.draw)), true);
      case 'keyBy':
        return pipe((context) => keyBy(context, step.fn), true);
      case 'global':
        return pipe(forgetKey, true);
      case 'unwindow':
        return pipe(unwindow);
      case 'toTable':
        return pipe(toTable);
      case 'to':
        return pipe((context) => to(context, step.writing));
      case 'sink':
        return this.flowOf(input);
      case 'mapAsync': {
        const create: Create<Head> = (context) => mapAsync(context, step);
        return this.head(step, [forward(this.flowOf(input))], { id: this.#id(step), create });
      }
      case 'merge': {
        const flows = this.#meeting(step);
        const sorted = flows.every(({ stage }) => !stage.local);
        return this.head(step, flows.map(forward), { id: this.#id(step), create: (context) => merge(context, sorted) });
      }
      case 'window':
        return this.#window(step);
      case 'reduceByKey':
      case 'aggregate':
      case 'count':
        return this.#fold(step);
      case 'process': {
        const ports = step.inputs.map((each, port) => closing((port === 0 ? shuffle : broadcast)(this.flowOf(each))));
        const layout = ` over ${describeWindows(windowsOf(step))}${step.sides.map((side) => ` with ${side}`).join('')}`;
        return this.#stateful(step, ports, (context) => process(context, step, gridOf(windowsOf(step))), { layout });
      }
      case 'fit':
        return this.#fit(step);
      case 'apply': {
        const fitted = other as StepOf<'fit'>;
        const ports = [forward(this.flowOf(input)), broadcast(this.flowOf(fitted))];
        const layout = ` of ${fitted.estimator.format}${fitted.perKey ? ' per key' : ''}`;
        return this.#stateful(step, ports, (context) => apply(context, step, fitted), { layout });
      }
      case 'lastN':
        return inOrder((context) => lastN(context, step));
      case 'distinct':
        return inOrder((context) => distinct(context, step));
      case 'stateful':
        return inOrder((context) => stateful(context, step));
      case 'detect':
        return inOrder((context) => detect(context, step));
      case 'index':
        return this.#inTime(step);
      case 'ask':
        return this.#ask(step);
      case 'changes':
        return this.#changes(input, this.flowOf(input));
      case 'toStream': {
        const changes = this.#changes(input, this.flowOf(input));
        return this.pipe(changes, step, (context) => mapValues(context, (change) => (change as Change).after));
      }
      case 'joinTable':
      case 'lookup': {
        const [toStream, toRows] = step.kind === 'lookup' ? [forward, broadcast] : [shuffle, shuffle];
        const ports = [toStream(this.#inTime(step)), toRows(this.flowOf(other))];
        return this.#stateful(step, ports, (context) => joinTable(context, step, this.#arrivals(step)));
      }
      case 'joinTables': {
        const [left, right] = step.inputs.map((each) => this.#traits.eternal.has(each));
        const always = left === right ? undefined : Number(right);
        const ports = this.#meeting(step).map(shuffle);
        return this.#stateful(step, ports, (context) => joinTables(context, step, always), {
          id: `${this.#id(step)}/join`,
        });
      }
      case 'joinStreams': {
        const ports = this.#meeting(step).map((flow) => shuffle(this.pipe(flow, step, dropLate)));
        return this.#stateful(step, ports, (context) => joinStreams(context, step));
      }
    }
  }

  #drawOf(draw: object): number {
    return [...new Set(this.#plan.steps.flatMap((step) => ('draw' in step ? [step.draw] : [])))].indexOf(draw);
  }

  #arrivals(step: PlanStep): Arrivals {
    return this.#traits.takesSideFirst(step) ? wholeFirst(1) : AS_OF;
  }

  #changes(step: PlanStep, rows: Flow): Flow {
    return this.#once(step, 'changes', () => this.#stateful(step, [shuffle(rows)], table));
  }

  /** The records of a `window` step, each in its window or its pane. */
  #placedInTime(step: PlanStep): Flow {
    const create: Create<Pipe> = (context) => window(context, gridOf(windowsOf(step)));
    return this.#once(step, 'panes', () => this.pipe(this.flowOf(step.inputs[0]), step, create));
  }

  #window(step: PlanStep): Flow {
    const windows = windowsOf(step);
    if (windows.kind === 'session') {
      const create: Create<Head> = (context) => session(context, windows.gap, windows.max);
      return this.#stateful(step, [shuffle(this.#inTime(step))], create, { layout: ` ${describeWindows(windows)}` });
    }
    const flow = this.#placedInTime(step);
    return windows.kind === 'hopping' ? this.pipe(flow, step, () => expandPanes(windows.size, windows.advance)) : flow;
  }

  #fold(step: FoldStep): Flow {
    const { windowing, inputs } = step;
    const fold = foldOf(step);
    const grid = () => gridOf(windowsOf(step));
    const updates = windowing?.emit === 'updates' ? ' as updates' : '';
    const layout = windowing ? ` over ${describeWindows(windowing.windows)}${updates}` : '';
    const combined = (flow: Flow) =>
      closing(shuffle(this.#combines ? this.pipe(flow, step, (context) => combine(context, fold)) : flow));

    if (windowing?.emit !== 'final') {
      if (!this.#traits.onlyMapsFollow(step)) {
        return this.#stateful(step, [shuffle(this.#inTime(step))], (context) => runningInOrder(context, fold), {
          layout,
        });
      }
      const create: Create<Head> = (context) => runningLatest(context, fold, windowing && grid());
      return this.#stateful(step, [combined(this.flowOf(inputs[0]))], create, { layout });
    }

    const close: Create<Head> = (context) => aggregateWindows(context, fold, grid());
    const hopping = panesBefore(step);
    if (!hopping) return this.#stateful(step, [combined(this.flowOf(inputs[0]))], close, { layout });
    const port = combined(this.#placedInTime(inputs[0]));
    // Panes leave as states, so that they can still be merged.
    const closePanes: Create<Head> = (context) =>
      aggregateWindows(context, { ...fold, result: (pane) => pane }, grid());
    const panes = this.#stateful(step, [port], closePanes, { id: `${this.#id(step)}/panes`, layout });
    const create: Create<Head> = (context) => slide(context, fold, hopping.size, hopping.advance);
    return this.#stateful(step, [shuffle(panes)], create, { layout: `${layout}, right behind the window` });
  }

  #fit(step: StepOf<'fit'>): Flow {
    const hopping = step.perKey ? undefined : panesBefore(step);
    const windowed = hopping ? this.#placedInTime(step.inputs[0]) : this.flowOf(step.inputs[0]);
    const rows = step.perKey ? windowed : this.pipe(windowed, step, forgetKey, { rekeys: true });
    const how = `${step.perKey ? ' per key' : ''}${hopping ? ', right behind the window' : ''}`;
    const layout = ` over ${describeWindows(windowsOf(step))}${how}`;
    const create: Create<Head> = (context) => fitModels(context, step, gridOf(windowsOf(step)), hopping);
    return this.#stateful(step, [closing(shuffle(rows))], create, { layout });
  }

  /** Each `ask` has a copy of the index, since it needs the index as of its own queries' times. */
  #ask(step: PlanStep): Flow {
    const [queries, index] = step.inputs as [PlanStep, StepOf<'index'>];
    const ordinal = this.#plan.steps.filter((each) => each.kind === 'ask' && each.inputs[1] === index).indexOf(step);
    const id = `${this.#id(index)}${ordinal === 0 ? '' : `/${ordinal + 1}`}`;
    // Of an index that is taken whole, `keep` counts back from the last record of any key, so every lane must see that.
    const toIndex = this.#traits.takesSideFirst(step) && index.keep < Infinity ? broadcast : shuffle;
    const ports = [broadcast(this.pipe(this.flowOf(queries), step, poseQueries)), toIndex(this.flowOf(index))];
    const answers = this.#stateful(index, ports, (context) => answerQueries(context, index, this.#arrivals(step)), {
      id,
    });
    return this.#stateful(step, [shuffle(answers)], gatherAnswers, { id: `${id}/answers` });
  }
}
