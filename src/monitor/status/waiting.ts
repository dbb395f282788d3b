// Says in plain words what the steps that go by event time are waiting for.

import { formatDuration } from '../../base/duration.ts';
import type { PlanStep } from '../../dsl/plan.ts';
import { stepsBehind } from '../../dsl/plan-builder.ts';
import type { RunView } from '../../engine/inspect/probe.ts';
import type { Stage } from '../../engine/plan/stages.ts';
import { operatorOf } from '../../operators/registry.ts';
import { hasEnded } from '../../operators/runtime/progress.ts';
import { roughly, timeText } from './cells.ts';

/** A partition that becomes idle within this time needs no remedy. */
const SOON = 2 * 60_000;

/** How each partition stands that this instance reads. */
export const standingsOf = ({ scheduler }: RunView) =>
  scheduler.sources.map((source) => {
    const { input, partition, caughtUp, role } = source;
    const { progress, silence, idleAfter } = scheduler.standingOf(source);
    const { closed: watermark, idle } = progress;
    return {
      input,
      partition,
      caughtUp,
      watermark,
      idle,
      silence,
      idleAfter,
      ended: hasEnded(progress),
      whole: role.first,
    };
  });

/** `holder` is the instance that reads it, if that is another one. */
type Standing = ReturnType<typeof standingsOf>[number] & { readonly holder?: string };

const windowsOf = (step: PlanStep) => operatorOf(step).opens?.(step) ?? step.inputs[0]?.windowing?.windows;
const inputsOf = (step: PlanStep) =>
  stepsBehind([step]).flatMap((each) => (each.kind === 'from' ? each.input.name : []));

/** What will end the wait for a silent partition, or what a person can do. */
function remedyFor({ job }: RunView, { input, silence, idleAfter, whole }: Standing, holdsOthers: boolean): string {
  if (job.mode !== 'run' || whole) return '';
  const left = idleAfter - silence;
  const when = `In ${roughly(left)} it counts as idle, and stops holding the others back.`;
  if (left <= SOON) return holdsOthers ? ` ${when}` : '';
  const setting = job.topology.plan.inputs.get(input)?.idle === undefined ? '--idle' : `the \`idle\` of "${input}"`;
  if (!holdsOthers) return ` To close them without new records, lower ${setting} and add --idle-advance.`;
  return ` ${left < Infinity ? when : 'It never counts as idle.'} To go on without it, send it a record, or lower ${setting}, as to 30s.`;
}

function reasonOf(runView: RunView, standings: readonly Standing[]): string {
  const furthest = Math.max(...standings.map(({ watermark }) => watermark));
  const active = standings.filter(({ idle }) => !idle);
  if (active.length === 0) {
    const stays = furthest > -Infinity ? `The watermark is ${timeText(furthest)}.` : 'There is no watermark yet.';
    return `a new record, since every partition is idle. ${stays} With --idle-advance the clock moves it.`;
  }
  const slowest = active.reduce((a, b) => (b.watermark < a.watermark ? b : a));
  const { input, partition, holder, watermark, silence } = slowest;
  const name = `partition ${partition} of "${input}"${holder ? ` (on ${holder})` : ''}`;
  const [behind, grace] = [furthest - watermark, runView.job.topology.plan.inputs.get(input)?.grace];
  const less = grace ? ` (its latest event time less a grace of ${formatDuration(grace)})` : '';
  const standing =
    watermark === -Infinity
      ? 'It has given no record yet.'
      : `Its watermark is ${timeText(watermark)}${less}${behind >= 1000 ? `, ${roughly(behind)} behind the furthest` : ''}.`;
  if (!slowest.caughtUp) return `${name}, which is still being read. ${standing}`;
  if (silence < 1000) return `later records of ${name}. ${standing}`;
  return `${name}, which has been silent for ${roughly(silence)}. ${standing}${remedyFor(runView, slowest, behind > 0)}`;
}

/** One sentence or a few for each set of inputs, about the first step that waits for them. */
export function waitsOf(runView: RunView, standings: readonly Standing[]): string[] {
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
    const known = standings.filter(({ input }) => inputs.includes(input));
    const open = known.filter(({ ended }) => !ended);
    if (open.length < (windows ? 1 : 2)) return [];
    if (windows?.kind === 'all') return `The window of ${id} waits for the end of "${inputs.join('" and "')}".`;
    const unknown = inputs.flatMap(runView.partitionsOf).length - known.length;
    const caveat = unknown > 0 ? ' A partition of an instance that has not answered may be further behind.' : '';
    return `${windows ? `The open windows of ${id} wait` : `The step ${id} waits`} for ${reasonOf(runView, open)}${caveat}`;
  });
}
