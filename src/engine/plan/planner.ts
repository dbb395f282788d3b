// Cuts a plan into stages. What each step adds to them stands in its definition, in src/operators/.

import type { Plan, PlanStep, StepOf } from '../../dsl/plan.ts';
import { operatorOf } from '../../operators/registry.ts';
import type { Flow, PipeOptions, Planner, Port, StageSpec } from '../../operators/runtime/definition.ts';
import type { Pipe, StepContext } from '../../operators/runtime/operator.ts';
import { dropLate, orderingStores, waitingRows } from '../../operators/runtime/ordered.ts';
import type { Holding } from '../../operators/runtime/versioned.ts';
import { padPlaces } from '../../operators/stateless/merge.ts';
import type { Branch, Channel, Stage } from './stages.ts';
import type { Traits } from './traits.ts';

interface StageFlow extends Flow {
  readonly stage: Stage;
  readonly branch: Branch;
  /** Every row is in the lane of its key. */
  readonly placed: boolean;
  /** The inputs behind it, as one text. */
  readonly sources: string;
}

type StagePort = Port & { readonly flow: StageFlow };

const newBranch = (): Branch => ({ pipes: [], channels: [], outputs: [], results: [] });

/** Whether a port's rows end up in the lanes of their keys. */
const isPlaced = ({ flow, route }: StagePort) => route === 'shuffle' || (route === 'forward' && flow.placed);

const scopeOf = (port: StagePort) => (port.route === 'broadcast' ? 'replicated' : isPlaced(port) ? 'key' : 'lane');

export class StagePlanner implements Planner {
  /** Each comes after those that feed it. */
  readonly stages: Stage[] = [];
  readonly steps: readonly PlanStep[];
  readonly traits: Traits;
  readonly rejects: boolean;
  readonly #plan: Plan;
  readonly #inPlace: ReadonlySet<string>;
  readonly #built = new Map<string, Flow>();

  constructor(plan: Plan, traits: Traits, rejects: boolean, inPlace: ReadonlySet<string>) {
    this.steps = plan.steps;
    this.traits = traits;
    this.rejects = rejects;
    this.#plan = plan;
    this.#inPlace = inPlace;
  }

  idOf(step: PlanStep): string {
    return this.#plan.ids.get(step) as string;
  }

  isOnlyConsumer(step: PlanStep): boolean {
    const others = this.steps.flatMap((each) => (each === step ? [] : each.inputs));
    return ![...others, ...this.#plan.outputs.values()].includes(step.inputs[0]);
  }

  flowOf(step: PlanStep): StageFlow {
    return this.once(step, 'results', () => {
      const flow = operatorOf(step).plan(step, this) as StageFlow;
      flow.branch.results.push(this.idOf(step));
      return flow;
    });
  }

  once(owner: PlanStep | string, part: string, build: () => Flow): StageFlow {
    const name = `${part} ${typeof owner === 'string' ? owner : owner.serial}`;
    const flow = this.#built.get(name) ?? build();
    this.#built.set(name, flow);
    return flow as StageFlow;
  }

  inTime(step: PlanStep): Flow {
    return this.once(step, 'in time', () => this.pipe(this.flowOf(step.inputs[0]), step, dropLate));
  }

  meeting(step: PlanStep): Flow[] {
    return step.inputs.map((input) => {
      const missing = this.traits.shallowerBy(step, input);
      return missing > 0 ? this.pipe(this.flowOf(input), step, () => padPlaces(missing)) : this.flowOf(input);
    });
  }

  input(step: StepOf<'from'>): Flow {
    return this.#add({ step, local: true, depth: 0 }, this.#inPlace.has(step.input.name), step.input.name);
  }

  pipe(flow: StageFlow, step: PlanStep, create: (context: StepContext) => Pipe, options: PipeOptions = {}): StageFlow {
    const next = newBranch();
    const { multiplies = false, rekeys, lineage } = options;
    flow.branch.pipes.push({ step, create, next, multiplies, rekeys, lineage });
    return { ...flow, branch: next, placed: flow.placed && !rekeys };
  }

  stage(step: PlanStep, ports: readonly StagePort[], spec: StageSpec): Flow {
    const { id = this.idOf(step), ordered, meaning = '' } = spec;
    const routes = ports.map(({ flow, route, inStep }) =>
      route === 'shuffle' && flow.placed && !inStep ? 'forward' : route,
    );
    const channels = ports.map(({ flow, windowsOnly = false, carries }, port): Channel => {
      const channel = { id: `${id}/${port}`, route: routes[port], sendersIdle: flow.local, windowsOnly, carries };
      flow.branch.channels.push(channel);
      return channel;
    });
    const flows = ports.map(({ flow }) => flow);
    const groups = flows.map(({ sources }) => flows.findIndex((other) => other.sources === sources));
    const stores = [...(ordered ? orderingStores(ports.map(scopeOf)) : []), ...(spec.stores ?? [])];
    const waiting = ports.flatMap(({ carries }, port) => {
      const store = stores.find(({ name }) => name === waitingRows(port).name);
      return carries && store ? [{ ...carries, store, queue: true } as Holding] : [];
    });
    const holdings = [...(spec.holdings ?? []), ...waiting];
    const signature = stores.length > 0 ? step.kind + meaning : undefined;
    const placed = isPlaced(ports[0]) && ports.every((port) => port.route === 'broadcast' || isPlaced(port));
    const stage = {
      step,
      head: { ...spec, id, signature, stores, holdings, channels, groups, placed },
      local: flows.some((flow, port) => routes[port] === 'forward' && flow.local),
      depth: Math.max(...flows.map((flow, port) => flow.stage.depth + (routes[port] === 'forward' ? 0 : 1))),
    };
    return this.#add(stage, placed, [...new Set(flows.flatMap((flow) => flow.sources.split(' ')))].sort().join(' '));
  }

  #add(stage: Omit<Stage, 'root'>, placed: boolean, sources: string): StageFlow {
    const whole = { ...stage, root: newBranch() };
    this.stages.push(whole);
    return { stage: whole, branch: whole.root, local: stage.local, placed, sources };
  }
}
