// Says in plain words what the steps that go by event time are waiting for.

import { formatDuration } from '../base/duration.ts';
import type { PlanStep } from '../dsl/plan.ts';
import { stepsBehind } from '../dsl/plan-builder.ts';
import type { RunView } from '../engine/inspect/probe.ts';
import type { Stage } from '../engine/plan/stages.ts';
import type { InputPartition } from '../engine/runtime/input-partition.ts';
import { isoTime } from '../formats/time.ts';
import { operatorOf } from '../operators/registry.ts';
import { hasEnded, type Progress } from '../operators/runtime/progress.ts';

/** Some partitions, as far as this instance knows of them. */
interface Upstream {
  readonly name: string;
  readonly progress: Progress;
  /** One or the other: it is read here, or by that instance. */
  readonly source?: InputPartition;
  readonly holder?: string;
}

const windowsOf = (step: PlanStep) => operatorOf(step).opens?.(step) ?? step.inputs[0]?.windowing?.windows;
const inputsOf = (step: PlanStep) =>
  stepsBehind([step]).flatMap((each) => (each.kind === 'from' ? each.input.name : []));

function roughly(millis: number): string {
  const units = [
    [86_400_000, 'days'],
    [3_600_000, 'hours'],
    [60_000, 'minutes'],
  ] as const;
  const [size, unit] = units.find(([each]) => millis >= 2 * each) ?? [1000, 's'];
  return `${Math.round(millis / size)} ${unit}`;
}

const timeText = (time: number): string => (Number.isNaN(new Date(time).getTime()) ? String(time) : isoTime(time));

function upstreamsOf(runView: RunView, inputs: readonly string[], stages: readonly Stage[]): Upstream[] {
  const { scheduler, lanes } = runView;
  const nameOf = (input: string, partition: number) => `partition ${partition} of "${input}"`;
  const here = scheduler.sources
    .filter(({ input }) => inputs.includes(input))
    .map((source) => ({
      name: nameOf(source.input, source.partition),
      progress: scheduler.standingOf(source).progress,
      source,
    }));
  // Of another instance's partitions, a lane hears only the least progress of each sender.
  const listener = runView.held()[0]?.lane;
  const channels = stages
    .flatMap(({ head }) => head?.channels ?? [])
    .filter((each) => each.sendersIdle && each.route !== 'forward');
  const away = channels.flatMap(({ id }) =>
    (listener?.sendersOn(id) ?? []).flatMap((progress, lane) => {
      const holder = runView.holderOf(lane);
      const names = inputs.flatMap((input) =>
        runView.partitionsOf(input).flatMap((each) => (each % lanes === lane ? nameOf(input, each) : [])),
      );
      return holder && names.length > 0 ? { name: names.join(' or '), progress, holder } : [];
    }),
  );
  return [...here, ...away].filter(({ progress }) => !hasEnded(progress));
}

function reasonOf({ scheduler }: RunView, upstreams: readonly Upstream[]): string {
  const furthest = Math.max(...upstreams.map(({ progress }) => progress.closed));
  const active = upstreams.filter(({ progress }) => !progress.idle);
  if (active.length === 0) {
    const stays = furthest > -Infinity ? `The watermark is ${timeText(furthest)}.` : 'There is no watermark yet.';
    return `a new record, since every partition is idle. ${stays} With --idle-advance the clock moves it.`;
  }
  const { name, progress, source, holder } = active.reduce((a, b) => (b.progress.closed < a.progress.closed ? b : a));
  const behind = furthest - progress.closed;
  const grace = source?.role.spec.grace
    ? ` (its latest event time less a grace of ${formatDuration(source.role.spec.grace)})`
    : '';
  const standing =
    progress.closed === -Infinity
      ? 'It has given no record yet.'
      : `Its watermark is ${timeText(progress.closed)}${grace}${behind >= 1000 ? `, ${roughly(behind)} behind the furthest` : ''}.`;
  if (!source) return `${name}, which ${holder} reads. ${standing}`;
  const { silence, idleAfter } = scheduler.standingOf(source);
  if (!source.caughtUp) return `${name}, which is still being read. ${standing}`;
  if (silence < 1000) return `later records of ${name}. ${standing}`;
  const release =
    behind > 0 && idleAfter < Infinity
      ? ` In ${roughly(idleAfter - silence)} it counts as idle, and stops holding the others back.`
      : '';
  return `${name}, which has been silent for ${roughly(silence)}. ${standing}${release}`;
}

/** One sentence or a few for each set of inputs, about the first step that waits for them. */
export function waitsOf(runView: RunView): string[] {
  const { plan, stages } = runView.job.topology;
  const groups = new Map<string, Stage[]>();
  for (const stage of stages) {
    if (!stage.head || !(windowsOf(stage.step) || stage.head.ordered || operatorOf(stage.step).goesBy)) continue;
    const name = JSON.stringify([inputsOf(stage.step).sort(), windowsOf(stage.step)?.kind === 'all']);
    groups.set(name, [...(groups.get(name) ?? []), stage]);
  }
  return [...groups.values()].flatMap((group) => {
    const { step } = group.find((each) => windowsOf(each.step)) ?? group[0];
    const [id, windows, inputs] = [plan.ids.get(step), windowsOf(step), [...new Set(inputsOf(step))]];
    const upstreams = upstreamsOf(runView, inputs, group);
    if (upstreams.length < (windows ? 1 : 2)) return [];
    if (windows?.kind === 'all') return `The window of ${id} waits for the end of "${inputs.join('" and "')}".`;
    return `${windows ? `The open windows of ${id} wait` : `The step ${id} waits`} for ${reasonOf(runView, upstreams)}`;
  });
}
