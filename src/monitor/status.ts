// All that the dashboard shows, as one value of bounded size. It holds no setting, and so no secret.
import { SIDE_OUTPUTS } from '../dsl/plan-builder.ts';
import { graphOf } from '../engine/describe-plan.ts';
import { batchingOf } from '../engine/feeder.ts';
import type { Vantage } from '../engine/probe.ts';
import { indexesOf } from '../engine/queries.ts';
import { storeViews } from '../engine/store-view.ts';
import { toJson } from '../formats/json-text.ts';
import { partitionsOf } from './partitions.ts';
import type { Recorder } from './recorder.ts';
import { itemsetIndexes } from './rules.ts';
import { waitsOf } from './waiting.ts';

const MOST_FIELDS = 16;
const MOST_CHARACTERS = 160;

/** Why the instance is not at work, if it is not. */
export function unreadyOf({ probe: { vantage, closed }, finished }: Recorder): string | undefined {
  if (finished) return 'The run has ended.';
  if (!vantage) return 'It is starting.';
  return closed ? 'It is between two runs.' : vantage.unready();
}

/** By step: the model that is published for it, or that scored its last record. */
export function versionsOf({ job, counts }: Vantage): [step: string, version: string][] {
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

function runStatus({ batches, outputs, size }: Recorder, vantage: Vantage) {
  const { job, counts } = vantage;
  const { topology } = job;
  const scored = [...outputs].flatMap(([output, { scores }]) => (scores ? { output, scores } : []));
  const mixed = scored.filter(({ scores }) => scores.mixed);
  return {
    pipeline: topology.plan.name,
    app: job.app,
    mode: job.training ? 'train' : job.mode,
    lanes: { all: vantage.lanes, here: vantage.held().map(({ index }) => index) },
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
    partitions: partitionsOf(vantage),
    waits: waitsOf(vantage),
    models: versionsOf(vantage),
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

export function statusOf(recorder: Recorder) {
  const { probe, started, finished, lastBeat } = recorder;
  const run = probe.vantage && runStatus(recorder, probe.vantage);
  return { now: Date.now(), started, lastBeat, finished, unready: unreadyOf(recorder), run };
}
