// Wraps every operator of a topology, so that each row gets a trail. The engine runs the result as it runs any other.
//
// A traced run has one lane, where rows reach an operator in the order in which they were emitted. So their trails
// travel beside them, in one queue for each pipe and channel, and neither rows nor stored formats know of them.
import { identity } from 'rxjs';
import { Deque } from '../../base/deque.ts';
import type { Key } from '../../base/values.ts';
import type { PlanStep } from '../../dsl/plan.ts';
import type { Branch, Channel, Stage } from '../../engine/plan/stages.ts';
import type { Topology } from '../../engine/plan/topology.ts';
import type { Pipe } from '../../operators/runtime/operator.ts';
import { type Inlet, type Observer, type Outlet, TracedOperator } from './traced-operator.ts';

export interface Tracing extends Observer {
  /** The keys of the output's rows that matter. Rows that can't lead to one get no trail. The default is all. */
  readonly wants?: (key: Key | undefined) => boolean;
  /** The results of this step that are later than this time go no further. */
  readonly cut?: { readonly step: PlanStep; readonly time: number };
}

export interface TracedTopology {
  readonly topology: Topology;
  /** Call it after the run: it reports the followed rows that no result came to rest on. */
  finish(): void;
}

export function traced(topology: Topology, tracing: Tracing): TracedTopology {
  const { stages, plan } = topology;
  const stageOf = new Map(stages.flatMap((stage) => stage.head?.channels.map((each) => [each, stage] as const) ?? []));
  const operators: TracedOperator[] = [];

  /** Whether the rows here keep their keys all the way to the output, and meet no rows of other keys. */
  const keepsKeys = ({ pipes, channels }: Branch): boolean =>
    pipes.every(({ rekeys, next }) => !rekeys && keepsKeys(next)) && channels.every(channelKeepsKeys);
  const channelKeepsKeys = (channel: Channel): boolean => {
    const { head, root } = stageOf.get(channel) as Stage;
    return channel.route !== 'broadcast' && !head?.acrossKeys && keepsKeys(root);
  };
  /** A named table is kept for queries, even where nothing takes its changes. */
  const leadsOut = ({ pipes, channels, outputs }: Branch): boolean =>
    outputs.length > 0 ||
    pipes.some(({ next }) => leadsOut(next)) ||
    channels.some((channel) => leadsOut((stageOf.get(channel) as Stage).root));

  const inlets = new Map<object, Inlet>();
  const inletOf = (taker: object, narrow: boolean): Inlet => {
    const inlet = inlets.get(taker) ?? { trails: new Deque(), wants: narrow ? tracing.wants : undefined };
    inlets.set(taker, inlet);
    return inlet;
  };
  const pipeInlet = (pipe: Branch['pipes'][number]) => inletOf(pipe, !pipe.rekeys && keepsKeys(pipe.next));
  const channelInlet = (channel: Channel) => inletOf(channel, channelKeepsKeys(channel));

  const outletOf = (branch: Branch): Outlet => ({
    results: branch.results,
    isOutput: branch.outputs.length > 0,
    wants: keepsKeys(branch) ? tracing.wants : undefined,
    until:
      tracing.cut && branch.results.includes(plan.ids.get(tracing.cut.step) as string) ? tracing.cut.time : Infinity,
    inlets: [
      ...branch.pipes.filter(({ next }) => leadsOut(next)).map(pipeInlet),
      ...branch.channels.filter((channel) => leadsOut((stageOf.get(channel) as Stage).root)).map(channelInlet),
    ],
  });

  const operatorFor = (step: PlanStep, from: readonly Inlet[], to: Branch) => {
    const operator = new TracedOperator(step, from, outletOf(to), tracing);
    operators.push(operator);
    return operator;
  };

  const tracedBranch = (branch: Branch): Branch => ({
    ...branch,
    pipes: branch.pipes.map((pipe) => {
      if (!leadsOut(pipe.next)) return pipe;
      const operator = operatorFor(pipe.step, [pipeInlet(pipe)], pipe.next);
      return { ...pipe, create: (context) => operator.pipe(context, pipe), next: tracedBranch(pipe.next) };
    }),
  });

  const tracedStage = (stage: Stage): Stage => {
    const { step, head } = stage;
    if (!leadsOut(stage.root)) return stage;
    const [root, operator] = [
      tracedBranch(stage.root),
      operatorFor(step, head?.channels.map(channelInlet) ?? [], stage.root),
    ];
    if (head) return { ...stage, root, head: { ...head, create: (context) => operator.head(context, head) } };
    // An input has no operator, so one that only passes its records on is put first.
    const first = { step, next: root, multiplies: false, create: (): Pipe => identity };
    const pipes: Branch['pipes'] = [{ ...first, create: (context) => operator.pipe(context, first) }];
    return { ...stage, root: { pipes, channels: [], outputs: [], results: [] } };
  };

  return {
    topology: { ...topology, stages: stages.map(tracedStage) },
    finish: () => operators.forEach((operator) => void operator.finish()),
  };
}
