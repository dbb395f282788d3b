// `count`, `reduceByKey` and `aggregate`. Which operators run one depends on its windows, and on what follows it.

import { clone } from '../../base/clone.ts';
import { layoutOf } from '../../base/layout.ts';
import type { Span } from '../../base/values.ts';
import { describeWindows } from '../../dsl/windows.ts';
import { rowsCombined, rowsOfKey, rowsOfPanes, rowsOfWindow, rowsSoFar } from '../lineage/streams.ts';
import {
  byKey,
  carrying,
  type Definition,
  type Flow,
  type Planner,
  type StageSpec,
  windowsOnly,
} from '../runtime/definition.ts';
import type { StepContext } from '../runtime/operator.ts';
import { waitingRows } from '../runtime/ordered.ts';
import { holding } from '../runtime/versioned.ts';
import { CLOSED } from '../windows/closing.ts';
import { gridOf } from '../windows/grid.ts';
import { planSessions } from '../windows/session.ts';
import { panesBefore, panesOf, RIGHT_BEHIND, windowsOf } from '../windows/window.ts';
import { aggregateWindows } from './aggregate-windows.ts';
import { combine } from './combine.ts';
import { ENDS, FOLDED, type Folded, type FoldStep, foldOf, partialsOf, rewriteFolded } from './fold.ts';
import { runningInOrder, runningLatest } from './running.ts';
import { SESSION_UPDATE_STORES, sessionUpdates } from './session-updates.ts';
import { SLIDE_STORES, slide, slideHoldings } from './slide.ts';

const running = ({ windowing }: FoldStep): boolean => windowing?.emit !== 'final';

/** The sessions with updates that a fold stands right behind. */
function growingSessions(step: FoldStep) {
  const windows = step.windowing?.windows;
  return windows?.kind === 'session' && running(step) && step.inputs[0].kind === 'window' ? windows : undefined;
}

function plan(step: FoldStep, planner: Planner): Flow {
  const {
    windowing,
    inputs: [input],
  } = step;
  const fold = foldOf(step);
  const grid = () => gridOf(windowsOf(step));
  const meaning = windowing ? ` over ${describeWindows(windowing.windows)}${running(step) ? ' as updates' : ''}` : '';
  const shared = {
    meaning,
    layout: () => (step.kind === 'aggregate' ? layoutOf(step.aggregator) : null),
    stores: [FOLDED, ENDS, CLOSED],
    holdings: holding({ step }, FOLDED, rewriteFolded),
    lineage: running(step) ? rowsSoFar : rowsOfWindow,
    view: (stored: unknown) => fold.result((stored as Folded)[0]),
  };
  const into = (flow: Flow) => carrying(byKey(flow), partialsOf(step));
  const combined = (flow: Flow, spec: StageSpec) => {
    const partials = planner.rejects
      ? flow
      : planner.pipe(flow, step, (context) => combine(context, fold), { lineage: rowsCombined });
    return planner.stage(step, [windowsOnly(into(partials))], { ...shared, ...spec });
  };

  const sessions = growingSessions(step);
  if (sessions) {
    const create = (context: StepContext) => sessionUpdates(context, fold, sessions);
    const spec = {
      ...shared,
      ordered: true,
      stores: SESSION_UPDATE_STORES,
      lineage: () => rowsOfKey((rows, { window }) => rows.since((window as Span).start)),
      create,
    };
    return planner.stage(step, [byKey(planner.flowOf(input))], spec);
  }

  if (running(step)) {
    if (planner.traits.onlyMapsFollow(step)) {
      const stores = [...shared.stores, waitingRows(0)];
      return combined(planner.flowOf(input), {
        stores,
        create: (context) => runningLatest(context, fold, windowing && grid()),
      });
    }
    const ports = [into(planner.inTime(step))];
    return planner.stage(step, ports, { ...shared, ordered: true, create: (context) => runningInOrder(context, fold) });
  }

  const create = (context: StepContext) => aggregateWindows(context, fold, grid());
  const windows = windowsOf(step);
  if (windows.kind === 'session' && input.kind === 'window' && planner.isOnlyConsumer(step)) {
    const partials = planSessions(input, planner, windows, step);
    return planner.stage(step, [windowsOnly(into(partials))], { ...shared, create });
  }

  const hopping = panesBefore(step);
  if (!hopping) return combined(planner.flowOf(input), { create });
  const panes = combined(panesOf(input, planner), {
    id: `${planner.idOf(step)}/panes`,
    // Panes leave as states, so that they can still be merged.
    create: (context) => aggregateWindows(context, { ...fold, result: (pane) => pane }, grid()),
  });
  return planner.stage(
    step,
    [
      carrying(
        byKey(panes),
        partialsOf(step, () => true),
      ),
    ],
    {
      ordered: true,
      stores: SLIDE_STORES,
      lineage: rowsOfPanes,
      holdings: slideHoldings({ step }),
      meaning: meaning + RIGHT_BEHIND,
      create: (context) => slide(context, fold, hopping.size, hopping.advance),
    },
  );
}

/** A combiner adds records in bulk, so the state before the last one is nowhere to be seen, and is folded again. */
function states(step: FoldStep, values: readonly unknown[]) {
  const fold = foldOf(step);
  const stateOf = ([first, ...rest]: readonly unknown[]) =>
    fold.result(rest.reduce((state, value) => fold.add(state, clone(value)), fold.first(clone(first))));
  return { before: values.length > 1 ? stateOf(values.slice(0, -1)) : null, after: stateOf(values) };
}

export const foldStep: Definition<FoldStep> = {
  plan,
  running,
  states,
  accumulates: true,
  places: (step) => (growingSessions(step) ? 1 : 0),
  closesWindows: (step) => !running(step),
  reach: ({ windowing }) => ({ unbounded: !windowing }),
};
