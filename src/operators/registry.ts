// Every kind of step, and its definition. A kind that has no row here does not compile.

import type { Operation, PlanStep } from '../dsl/plan.ts';
import { foldStep } from './folds/fold-step.ts';
import { joinStreamsStep } from './joins/join-streams.ts';
import { joinTableStep } from './joins/join-table.ts';
import { applyPublishedStep, applyStep } from './models/apply.ts';
import { applyImportedStep } from './models/apply-imported.ts';
import { fitStep } from './models/fit.ts';
import { askStep, indexStep } from './ordered/ask.ts';
import { detectStep } from './ordered/detect.ts';
import { distinctStep } from './ordered/distinct.ts';
import { lastNStep } from './ordered/last-n.ts';
import { matchStep } from './ordered/match.ts';
import { statefulStep } from './ordered/stateful.ts';
import type { Definition, StepDefinition } from './runtime/definition.ts';
import { sampleStep, spreadStep } from './stateless/chance.ts';
import { branchStep, filterStep } from './stateless/filter.ts';
import { flatMapStep } from './stateless/flat-map.ts';
import { fromStep } from './stateless/from.ts';
import { globalStep, keyByStep } from './stateless/key-by.ts';
import { mapStep } from './stateless/map.ts';
import { mapAsyncStep } from './stateless/map-async.ts';
import { mergeStep } from './stateless/merge.ts';
import { peekStep } from './stateless/peek.ts';
import { sinkStep, toStep } from './stateless/to.ts';
import { joinByForeignKeyStep } from './tables/foreign-key.ts';
import { groupByStep } from './tables/groups.ts';
import { joinTablesStep } from './tables/join-tables.ts';
import { changesStep, mapTableStep, toStreamStep, toTableStep } from './tables/table.ts';
import { trailingStep } from './trailing/trailing.ts';
import { processStep } from './windows/process.ts';
import { unwindowStep, windowStep } from './windows/window.ts';

const DEFINITIONS: { readonly [Kind in Operation['kind']]: StepDefinition<Kind> } = {
  from: fromStep,
  map: mapStep,
  flatMap: flatMapStep,
  filter: filterStep,
  branch: branchStep,
  peek: peekStep,
  mapAsync: mapAsyncStep,
  merge: mergeStep,
  sample: sampleStep,
  spread: spreadStep,
  keyBy: keyByStep,
  global: globalStep,
  to: toStep,
  sink: sinkStep,
  window: windowStep,
  unwindow: unwindowStep,
  process: processStep,
  count: foldStep,
  reduceByKey: foldStep,
  aggregate: foldStep,
  trailing: trailingStep,
  lastN: lastNStep,
  distinct: distinctStep,
  stateful: statefulStep,
  match: matchStep,
  detect: detectStep,
  index: indexStep,
  ask: askStep,
  toTable: toTableStep,
  mapTable: mapTableStep,
  groupBy: groupByStep,
  toStream: toStreamStep,
  changes: changesStep,
  joinTable: joinTableStep,
  lookup: joinTableStep,
  joinTables: joinTablesStep,
  joinByForeignKey: joinByForeignKeyStep,
  joinStreams: joinStreamsStep,
  fit: fitStep,
  apply: applyStep,
  applyPublished: applyPublishedStep,
  applyImported: applyImportedStep,
};

export const operatorOf = (step: PlanStep): Definition<PlanStep> => DEFINITIONS[step.kind];

/** Whether each of a step's results replaces the one before it. */
export const isRunning = (step: PlanStep): boolean => operatorOf(step).running?.(step) === true;
