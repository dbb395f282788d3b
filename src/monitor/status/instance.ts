// What one instance knows of itself, as one value of bounded size. It holds no setting, and so no secret.
import { SIDE_OUTPUTS } from '../../dsl/plan-builder.ts';
import { IN_THE_SHADOW, type RunView } from '../../engine/inspect/probe.ts';
import { batchingOf } from '../../engine/runtime/input/scheduler.ts';
import { partitionsOf } from '../partitions.ts';
import type { RunMonitor } from '../run-monitor.ts';
import { cellsOf } from './cells.ts';
import { Rates, sum } from './rates.ts';
import { standingsOf } from './waiting.ts';

/** A run is stalled when no batch has ended for this long beyond its interval. */
const STALLED = 10_000;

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

export type InstanceStatus = ReturnType<typeof instanceStatus>;

/** Call it only once a run has started. */
export function instanceStatus(monitor: RunMonitor) {
  const { outputs, size, probe, lastBeat = Date.now() } = monitor;
  const runView = probe.runView as RunView;
  const { job, counts } = runView;
  const [now, cluster] = [performance.now(), runView.cluster?.()];
  const rates = (monitor.rates ?? new Rates(runView, now)).at(now);
  const silence = Date.now() - lastBeat;
  const unready = unreadyOf(monitor);
  return {
    /** A shadow is not ready, but nothing is wrong with it. */
    unready: unready === IN_THE_SHADOW ? undefined : unready,
    /** For how long no batch has ended, if that is too long. */
    stalled: silence > STALLED + batchingOf(job.settings).interval ? silence : undefined,
    standbys: cluster?.standbys ?? [],
    differences: cluster?.generation.upgrade?.differences,
    read: sum(counts.read.values()),
    rate: rates.read,
    lagRate: rates.lag,
    late: counts.late,
    rejected: counts.rejected,
    state: size,
    steps: [...counts.results].map(([id, results]) => ({ id, results, rate: rates.resultsOf(id) })),
    partitions: partitionsOf(runView),
    standings: standingsOf(runView),
    models: versionsOf(runView),
    outputs: [...job.topology.outputs, ...SIDE_OUTPUTS.filter((name) => outputs.has(name))].map((name) => ({
      name,
      written: counts.written.get(name) ?? 0,
      rows: outputs.get(name)?.rows.map(({ at, value }) => ({ at, cells: cellsOf(job, name, value) })) ?? [],
      scores: outputs.get(name)?.scores?.data(),
    })),
  };
}
