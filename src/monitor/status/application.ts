// All that the dashboard shows: the figures of every instance, added up.
import { graphOf } from '../../engine/inspect/describe-plan.ts';
import type { Differences, RunView } from '../../engine/inspect/probe.ts';
import { indexesOf } from '../../engine/inspect/queries.ts';
import { storeViews } from '../../engine/inspect/store-view.ts';
import { batchingOf } from '../../engine/runtime/input/scheduler.ts';
import { inOrder } from '../partitions.ts';
import { itemsetIndexes } from '../queries/rules.ts';
import { MOST_ROWS, type RunMonitor } from '../run-monitor.ts';
import { withTimesInText } from './cells.ts';
import { type Health, healthOf } from './health.ts';
import type { InstanceStatus } from './instance.ts';
import { type Generation, Members } from './members.ts';
import { sum } from './rates.ts';
import { ScoreSeries } from './score-series.ts';
import { waitsOf } from './waiting.ts';

const toldIn = ({ members }: Generation): InstanceStatus[] => members.flatMap(({ status }) => status ?? []);

/** It is unknown if that of any partition of a topic is. */
function lagOf(runView: RunView, partitions: readonly { input: string; lag: number | undefined }[] | undefined) {
  const lags = partitions?.filter(({ input }) => runView.job.inputTopics.has(input)).map(({ lag }) => lag) ?? [];
  return lags.length === 0 || lags.includes(undefined) ? undefined : sum(lags as number[]);
}

const partitionsIn = (generation: Generation) =>
  [...toldIn(generation).flatMap(({ partitions }) => partitions), ...(generation.untold ?? [])].sort(inOrder);

const totalLag = (runView: RunView, generation: Generation) =>
  generation.untold && lagOf(runView, partitionsIn(generation));

function outputsOf(told: readonly InstanceStatus[]) {
  const all = told.flatMap(({ outputs }) => outputs);
  const named = [...new Set(all.map(({ name }) => name))].map((name) => all.filter((each) => each.name === name));
  const scored = named.flatMap((parts) => {
    const series = ScoreSeries.merged(parts.flatMap(({ scores }) => scores ?? []));
    return series ? { output: parts[0].name, ...series.data() } : [];
  });
  return {
    outputs: named.map((parts) => ({
      name: parts[0].name,
      written: sum(parts.map(({ written }) => written)),
      rows: parts
        .flatMap(({ rows }) => rows)
        .sort((a, b) => a.at - b.at)
        .slice(-MOST_ROWS)
        .map(({ cells }) => cells),
    })),
    // An output of alerts adds nothing to one of all scores.
    scores: scored.some(({ mixed }) => mixed) ? scored.filter(({ mixed }) => mixed) : scored,
  };
}

function differencesIn({ job }: RunView, next: Generation) {
  const parts = toldIn(next).flatMap(({ differences }) => differences ?? []);
  if (parts.length === 0) return undefined;
  const total = (field: Exclude<keyof Differences, 'examples'>) => sum(parts.map((part) => part[field]));
  return {
    same: total('same'),
    added: total('added'),
    removed: next.members.length === 1 ? total('removed') : undefined,
    examples: Object.fromEntries(
      parts
        .flatMap(({ examples }) => Object.entries(examples))
        .map(([side, text]) => [side, withTimesInText(job, text)]),
    ),
  };
}

function clusterOf(runView: RunView, generations: readonly Generation[]) {
  const { app, number, live, upgrade } = runView.cluster?.().generation ?? {};
  if (app === undefined) return undefined;
  const next = generations.find((each) => each.number === upgrade?.to);
  const instances = generations
    .toSorted((a, b) => a.number - b.number)
    .flatMap(({ number: generation, members, untold }) =>
      members.map(({ status, ...member }) => ({
        ...member,
        generation,
        unready: status?.unready,
        stalled: status?.stalled,
        rate: status?.rate,
        cold: status?.standbys.filter(({ warm }) => !warm).map(({ lane }) => lane) ?? [],
        lag: lagOf(
          runView,
          status?.partitions ??
            (generation === number
              ? untold?.filter(({ partition }) => member.lanes.includes(partition % runView.lanes))
              : undefined),
        ),
      })),
    );
  const progress = next && {
    lag: next.members.length > 0 ? totalLag(runView, next) : undefined,
    instances: next.members.length,
    differences: differencesIn(runView, next),
  };
  return { app, number, live, instances, upgrade: upgrade && { to: upgrade.to, phase: upgrade.phase, ...progress } };
}

function runStatus({ batches, finished }: RunMonitor, runView: RunView, generations: readonly Generation[]) {
  const { job } = runView;
  const { topology } = job;
  const [own] = generations;
  const reachable = runView.reachable();
  const told = toldIn(own);
  const total = (field: 'read' | 'rate' | 'late' | 'rejected') => sum(told.map((each) => each[field]));
  const [states, counted] = [told.flatMap(({ state }) => state ?? []), told.flatMap(({ steps }) => steps)];
  return {
    pipeline: topology.plan.name,
    app: job.app,
    mode: job.training ? 'train' : job.mode,
    lanes: runView.lanes,
    cluster: clusterOf(runView, generations),
    ...{ read: total('read'), rate: total('rate'), late: total('late'), rejected: total('rejected') },
    readsTopics: job.inputTopics.size > 0 && !finished,
    lag: totalLag(runView, own),
    state:
      states.length > 0
        ? { stored: sum(states.map(({ stored }) => stored)), cached: sum(states.map(({ cached }) => cached)) }
        : undefined,
    steps: graphOf(topology).map((node) => {
      const parts = counted.filter(({ id }) => id === node.id);
      if (parts.length === 0) return node;
      return { ...node, results: sum(parts.map(({ results }) => results)), rate: sum(parts.map(({ rate }) => rate)) };
    }),
    interval: batchingOf(job.settings).interval,
    batches: batches.map(({ at, processing, delay }) => [
      at,
      ...[processing, delay].map((ms) => Number(ms.toFixed(1))),
    ]),
    // Without Kafka, no partition can be said to be caught up.
    partitions: partitionsIn(own).map((each) => (reachable ? each : { ...each, state: undefined })),
    waits: !reachable
      ? []
      : waitsOf(
          runView,
          own.members.flatMap(({ status, self, address }) =>
            (status?.standings ?? []).map((standing) => ({ ...standing, holder: self ? undefined : address })),
          ),
        ),
    models: [...new Map(told.flatMap(({ models }) => models).map((model) => [model.join(' '), model])).values()],
    ...outputsOf(told),
    stores: [...storeViews(topology).keys()],
    indexes: [...indexesOf(topology).keys()],
    rules: itemsetIndexes(topology).tree !== undefined,
  };
}

async function statusOf(monitor: RunMonitor, members: Members) {
  const { runView } = monitor.probe;
  const generations = runView && (await members.gather(runView));
  const run = runView && generations && runStatus(monitor, runView, generations);
  const { probe, started, finished, news } = monitor;
  const health = (): Health => {
    if (finished) return { level: 'good', sentence: 'Finished.' };
    if (!generations || !run) return { level: 'warn', sentence: `It is starting. ${news ?? ''}`.trim() };
    if (probe.closed) return { level: 'warn', sentence: 'It is between two runs.' };
    const shadows = run.cluster && run.cluster.number !== run.cluster.live;
    return healthOf(generations[0].members, run.lag, shadows ? 'Running in the shadow' : undefined);
  };
  return { started, health: health(), run };
}

/** Returns what gives the status. Pages that ask at the same time share one round of questions. */
export function applicationStatus(monitor: RunMonitor): () => ReturnType<typeof statusOf> {
  const members = new Members(monitor);
  let asking: ReturnType<typeof statusOf> | undefined;
  return () => {
    asking ??= statusOf(monitor, members).finally(() => {
      asking = undefined;
    });
    return asking;
  };
}
