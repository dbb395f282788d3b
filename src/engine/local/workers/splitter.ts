import type { PlanStep } from '../../../dsl/plan.ts';
import { stepsBehind } from '../../../dsl/plan-builder.ts';
import type { Store } from '../../../state/store.ts';
import { multiplies, outputsIn, type Stage } from '../../plan/stages.ts';
import type { Topology } from '../../plan/topology.ts';
import type { ScheduledLane } from '../../runtime/input/scheduler.ts';
import type { LaneRunner } from '../../runtime/lane-group.ts';

const inputsOf = (step: PlanStep): string[] =>
  stepsBehind([step]).flatMap((each) => (each.kind === 'from' ? [each.input.name] : []));

/** Whether records may wait in a stage. A model from `all()` of another input is there before the first of them. */
function holdsRecords({ step, head, root }: Stage): boolean {
  if (multiplies(root)) return true;
  if (head?.signature === undefined) return false;
  if (step.kind !== 'apply' || step.inputs[1].windowing?.windows.kind !== 'all') return true;
  const [stream, model] = step.inputs.map(inputsOf);
  return stream.some((input) => model.includes(input));
}

/** The inputs whose records must stay in one lane: they may wait, and then reach an output with no shuffle to sort them. */
function inputsKeptWhole({ plan, stages, inputs }: Topology): Set<string> {
  const local = stages.filter((stage) => stage.local);
  const written = stepsBehind(
    local.flatMap(({ root }) => outputsIn(root)).map((name) => plan.outputs.get(name) as PlanStep),
  );
  const behindOutput = local.filter(
    ({ step, head, root }) => (head?.signature || multiplies(root)) && written.includes(step),
  );
  return new Set(
    behindOutput.flatMap((stage) =>
      inputsOf(stage.step.inputs[0] ?? stage.step).filter((name) => holdsRecords(stage) || inputs.get(name)?.first),
    ),
  );
}

/**
 * Stands before the scheduler as its only lane, and cuts each slice into one stretch for each real lane. Their outputs,
 * taken lane by lane, are then in the order of the input.
 */
export function splitterFor(topology: Topology, store: Store, runners: readonly LaneRunner[]): ScheduledLane {
  const whole = inputsKeptWhole(topology);
  return {
    index: 0,
    store,
    feed(input, { rows, progress, rejected, passed }) {
      const share = whole.has(input) ? rows.length : Math.ceil(rows.length / runners.length);
      runners.forEach((runner, lane) => {
        runner.feed(input, {
          rows: rows.slice(lane * share, (lane + 1) * share),
          progress,
          rejected: lane ? [] : rejected,
          passed: lane ? 0 : passed,
        });
      });
    },
  };
}
