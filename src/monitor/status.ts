// All that the dashboard shows, as one value of bounded size. It holds no setting, and so no secret.
import { SIDE_OUTPUTS } from '../dsl/plan-builder.ts';
import { graphOf } from '../engine/inspect/describe-plan.ts';
import type { RunView } from '../engine/inspect/probe.ts';
import { indexesOf } from '../engine/inspect/queries.ts';
import { storeViews } from '../engine/inspect/store-view.ts';
import { batchingOf } from '../engine/runtime/scheduler.ts';
import { toJson } from '../formats/json-text.ts';
import { partitionsOf } from './partitions.ts';
import { itemsetIndexes } from './rules.ts';
import type { RunMonitor } from './run-monitor.ts';
import { waitsOf } from './waiting.ts';

const MOST_FIELDS = 16;
const MOST_CHARACTERS = 160;

/** Why the instance is not at work, if it is not. */
export function unreadyOf({ probe: { runView, closed }, finished }: RunMonitor): string | undefined {
  if (finished) return 'The run has ended.';
  if (!runView) return 'It is starting.';
  return closed ? 'It is between two runs.' : runView.unready();
}

/** By step: the model that is published for it, or that scored its last record. */
export function versionsOf({ job, counts }: RunView): [step: string, version: string][] {
  const published = Object.entries(job.versions?.() ?? {}).filter((entry): entry is [string, string] => !!entry[1]);
  return [...new Map([...counts.versions, ...published])];
}

function cellOf(value: unknown): string {
  let text: string;
  try {
    const rounded = typeof value === 'number' && !Number.isInteger(value) ? Number(value.toFixed(4)) || value : value;
    text = typeof rounded === 'object' ? toJson(rounded) : String(rounded);
  } catch {
    text = '(a value that JSON cannot hold)';
  }
  return text.length > MOST_CHARACTERS ? `${text.slice(0, MOST_CHARACTERS)}…` : text;
}

/** Of a wide row, the first fields and the last, where a verdict stands. */
function cellsOf(value: unknown): string[][] {
  const isRecord = typeof value === 'object' && value !== null && Object.getPrototypeOf(value) === Object.prototype;
  const fields = isRecord ? Object.entries(value) : [['value', value]];
  if (fields.length > MOST_FIELDS) fields.splice(MOST_FIELDS / 2, fields.length - MOST_FIELDS, ['…', '…']);
  return fields.filter(([, field]) => field !== undefined).map((field) => field.map(cellOf));
}

function runStatus({ batches, outputs, size }: RunMonitor, runView: RunView) {
  const { job, counts } = runView;
  const { topology } = job;
  const scored = [...outputs].flatMap(([output, { scores }]) => (scores ? { output, scores } : []));
  const mixed = scored.filter(({ scores }) => scores.mixed);
  return {
    pipeline: topology.plan.name,
    app: job.app,
    mode: job.training ? 'train' : job.mode,
    lanes: { all: runView.lanes, here: runView.held().map(({ index }) => index) },
    read: [...counts.read.values()].reduce((a, b) => a + b, 0),
    late: counts.late,
    rejected: counts.rejected,
    state: size,
    steps: graphOf(topology).map((node) => ({ ...node, results: counts.results.get(node.id) })),
    interval: batchingOf(job.settings).interval,
    batches: batches.map(({ at, processing, delay }) => [
      at,
      ...[processing, delay].map((ms) => Number(ms.toFixed(1))),
    ]),
    partitions: partitionsOf(runView),
    waits: waitsOf(runView),
    models: versionsOf(runView),
    outputs: [...topology.outputs, ...SIDE_OUTPUTS.filter((name) => outputs.has(name))].map((name) => ({
      name,
      written: counts.written.get(name) ?? 0,
      rows: outputs.get(name)?.values.map(cellsOf) ?? [],
    })),
    scores: (mixed.length > 0 ? mixed : scored).map(({ output, scores }) => ({
      output,
      timed: scores.timed,
      width: scores.width,
      points: scores.points(),
    })),
    stores: [...storeViews(topology).keys()],
    indexes: [...indexesOf(topology).keys()],
    rules: itemsetIndexes(topology).tree !== undefined,
  };
}

export function statusOf(monitor: RunMonitor) {
  const { probe, started, finished, lastBeat } = monitor;
  const run = probe.runView && runStatus(monitor, probe.runView);
  return { now: Date.now(), started, lastBeat, finished, unready: unreadyOf(monitor), run };
}
