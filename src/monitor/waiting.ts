// Says in plain words what the steps that go by event time are waiting for.
import { formatDuration } from '../dsl/duration.ts';
import type { PlanStep } from '../dsl/plan.ts';
import { stepsBehind } from '../dsl/plan-builder.ts';
import type { Vantage } from '../engine/probe.ts';
import type { Source } from '../engine/source.ts';
import type { Stage } from '../engine/stages.ts';
import { isoTime } from '../formats/time.ts';
import { hasEnded, type Progress } from '../operators/progress.ts';

const ORDERED = /^(lastN|distinct|stateful|detect|index|join\w+|lookup|apply)$/;

/** Some partitions, as far as this instance knows of them. */
interface Upstream {
  readonly name: string;
  readonly progress: Progress;
  /** One or the other: it is read here, or by that instance. */
  readonly source?: Source;
  readonly holder?: string;
}

const windowsOf = (step: PlanStep) => (step.kind === 'window' ? step : step.inputs[0])?.windowing?.windows;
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

function upstreamsOf(vantage: Vantage, inputs: readonly string[], stages: readonly Stage[]): Upstream[] {
  const { feeder, lanes } = vantage;
  const nameOf = (input: string, partition: number) => `partition ${partition} of "${input}"`;
  const here = feeder.sources
    .filter(({ input }) => inputs.includes(input))
    .map((source) => ({
      name: nameOf(source.input, source.partition),
      progress: feeder.standingOf(source).progress,
      source,
    }));
  // Of another instance's partitions, a lane hears only the least progress of each sender.
  const listener = vantage.held()[0]?.lane;
  const channels = stages
    .flatMap(({ head }) => head?.channels ?? [])
    .filter((each) => each.sendersIdle && each.route !== 'forward');
  const away = channels.flatMap(({ id }) =>
    (listener?.sendersOn(id) ?? []).flatMap((progress, lane) => {
      const holder = vantage.holderOf(lane);
      const names = inputs.flatMap((input) =>
        vantage.partitionsOf(input).flatMap((each) => (each % lanes === lane ? nameOf(input, each) : [])),
      );
      return holder && names.length > 0 ? { name: names.join(' or '), progress, holder } : [];
    }),
  );
  return [...here, ...away].filter(({ progress }) => !hasEnded(progress));
}

function reasonOf({ feeder }: Vantage, upstreams: readonly Upstream[]): string {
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
  const { silence, patience } = feeder.standingOf(source);
  if (!source.caughtUp) return `${name}, which is still being read. ${standing}`;
  if (silence < 1000) return `later records of ${name}. ${standing}`;
  const release =
    behind > 0 && patience < Infinity
      ? ` In ${roughly(patience - silence)} it counts as idle, and stops holding the others back.`
      : '';
  return `${name}, which has been silent for ${roughly(silence)}. ${standing}${release}`;
}

/** One sentence or a few for each set of inputs, about the first step that waits for them. */
export function waitsOf(vantage: Vantage): string[] {
  const { plan, stages } = vantage.job.topology;
  const groups = new Map<string, Stage[]>();
  for (const stage of stages) {
    if (!stage.head || !(windowsOf(stage.step) || ORDERED.test(stage.step.kind))) continue;
    const name = JSON.stringify([inputsOf(stage.step).sort(), windowsOf(stage.step)?.kind === 'all']);
    groups.set(name, [...(groups.get(name) ?? []), stage]);
  }
  return [...groups.values()].flatMap((group) => {
    const { step } = group.find((each) => windowsOf(each.step)) ?? group[0];
    const [id, windows, inputs] = [plan.ids.get(step), windowsOf(step), [...new Set(inputsOf(step))]];
    const upstreams = upstreamsOf(vantage, inputs, group);
    if (upstreams.length < (windows ? 1 : 2)) return [];
    if (windows?.kind === 'all') return `The window of ${id} waits for the end of "${inputs.join('" and "')}".`;
    return `${windows ? `The open windows of ${id} wait` : `The step ${id} waits`} for ${reasonOf(vantage, upstreams)}`;
  });
}
