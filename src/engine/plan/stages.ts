// A plan as the engine runs it: stages, each a head and a tree of stateless steps, joined by channels.
import type { PlanStep } from '../../dsl/plan.ts';
import type { Head, Pipe, StepContext } from '../../operators/runtime/operator.ts';

/** `shuffle` takes a row to its key's lane, `broadcast` to every lane, and `forward` leaves it where it is. */
export type Route = 'forward' | 'shuffle' | 'broadcast';

/** The way into one port of a stage. */
export interface Channel {
  /** The same across edits of stateless steps, since shuffle batches on their way name it. */
  readonly id: string;
  readonly route: Route;
  /** Each sender speaks only for its own partitions, so an idle one may be left out. */
  readonly sendersIdle: boolean;
  /** The receiver needs to know only which windows have closed, which is news far less often. */
  readonly windowsOnly: boolean;
}

/** A point in a stage, and all that takes its rows. */
export interface Branch {
  readonly pipes: { readonly step: PlanStep; readonly create: (context: StepContext) => Pipe; readonly next: Branch }[];
  readonly channels: Channel[];
  readonly outputs: string[];
  /** The ids of the steps whose results pass here. */
  readonly results: string[];
}

export interface StageHead {
  /** Names its state: the step's id, with a suffix where a step has several stages. */
  readonly id: string;
  /** Says how its state is laid out and what it means. A head without one keeps none. */
  readonly signature?: string;
  readonly channels: readonly Channel[];
  readonly groups: readonly number[];
  readonly create: (context: StepContext) => Head;
}

export interface Stage {
  readonly step: PlanStep;
  /** A stage without a head reads the input of its step. */
  readonly head?: StageHead;
  readonly root: Branch;
  /** Its progress tells of its own lane's partitions only. */
  readonly local: boolean;
  /** The number of shuffles and broadcasts on the longest way to it. */
  readonly depth: number;
}

/** Some step's results, as a place to add more steps. */
export interface Flow {
  readonly stage: Stage;
  readonly branch: Branch;
  /** Every row is in the lane of its key. */
  readonly placed: boolean;
  /** The inputs behind it, as one text. */
  readonly sources: string;
}

export interface Port {
  readonly flow: Flow;
  readonly route: Route;
  readonly windowsOnly?: boolean;
}

const newBranch = (): Branch => ({ pipes: [], channels: [], outputs: [], results: [] });

/** Adds stages in an order in which each comes after those that feed it. */
export class StageBuilder {
  readonly stages: Stage[] = [];

  #add(stage: Omit<Stage, 'root'>, placed: boolean, sources: string): Flow {
    const whole = { ...stage, root: newBranch() };
    this.stages.push(whole);
    return { stage: whole, branch: whole.root, placed, sources };
  }

  input(step: PlanStep, name: string): Flow {
    return this.#add({ step, local: true, depth: 0 }, false, name);
  }

  pipe(flow: Flow, step: PlanStep, create: (context: StepContext) => Pipe, { rekeys = false } = {}): Flow {
    const next = newBranch();
    flow.branch.pipes.push({ step, create, next });
    return { ...flow, branch: next, placed: flow.placed && !rekeys };
  }

  head(step: PlanStep, ports: readonly Port[], head: Pick<StageHead, 'id' | 'signature' | 'create'>): Flow {
    const routes = ports.map(({ flow, route }) => (route === 'shuffle' && flow.placed ? 'forward' : route));
    const channels = ports.map(({ flow, windowsOnly = false }, port): Channel => {
      const channel = { id: `${head.id}/${port}`, route: routes[port], sendersIdle: flow.stage.local, windowsOnly };
      flow.branch.channels.push(channel);
      return channel;
    });
    const flows = ports.map(({ flow }) => flow);
    const groups = flows.map(({ sources }) => flows.findIndex((other) => other.sources === sources));
    const stage = {
      step,
      head: { ...head, channels, groups },
      local: flows.some((flow, port) => routes[port] === 'forward' && flow.stage.local),
      depth: Math.max(...flows.map((flow, port) => flow.stage.depth + (routes[port] === 'forward' ? 0 : 1))),
    };
    const stays = ({ flow, route }: Port) => route === 'shuffle' || (route === 'forward' && flow.placed);
    const placed = stays(ports[0]) && ports.every((port) => port.route === 'broadcast' || stays(port));
    const sources = [...new Set(flows.flatMap((flow) => flow.sources.split(' ')))].sort().join(' ');
    return this.#add(stage, placed, sources);
  }
}
