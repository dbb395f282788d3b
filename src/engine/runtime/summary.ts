import { formatDuration } from '../../base/duration.ts';
import type { PlanStep } from '../../dsl/plan.ts';
import { stepsBehind } from '../../dsl/plan-builder.ts';
import { operatorOf } from '../../operators/registry.ts';
import type { Job } from '../launch/job.ts';
import type { Counts } from './counts.ts';
import type { InputPartition } from './input/input-partition.ts';

/** What a run committed. */
export interface Summary {
  /** Records by input, the rejected ones included. */
  read: Record<string, number>;
  /** Records by output, for those that were computed. */
  written: Record<string, number>;
  /** A record counts once for each step that found it late. */
  late: number;
  /** The records that came from an idle partition, behind a step's watermark. They were late, or, on a topic with neither
   * `time` nor `grace`, acted at that watermark. With none, the run equals its replay. */
  idle: number;
  rejected: number;
  /** The records that each `filter` step left out, and those of each input that lay outside a replay's range. */
  skipped: Record<string, number>;
  batches: number;
  seconds: number;
  /** Whether every input was read as far as this run goes, rather than the run being stopped. */
  finished: boolean;
  warnings: string[];
}

const records = (count: number): string => `${count.toLocaleString('en')} ${count === 1 ? 'record' : 'records'}`;

function lateWarning({ late, idle, shortBy }: Counts, sources: readonly InputPartition[], kept: boolean): string {
  const sentences = [`${records(late)} came late.`];
  for (const [input, millis] of shortBy) {
    const partitions = sources.filter((source) => source.input === input);
    const grace = formatDuration((partitions[0]?.role.spec.grace ?? 0) + millis);
    sentences.push(`A grace of ${grace} would have kept those of "${input}".`);
    const [jump] = partitions.flatMap(({ furthest }) => furthest ?? []).sort((a, b) => b.by - a.by);
    if (jump) sentences.push(`Its watermark was moved furthest, by ${formatDuration(jump.by)}, at ${jump.where}.`);
  }
  if (idle > 0) sentences.push(`${idle} came from a partition that had been idle, so a replay may differ.`);
  sentences.push(kept ? 'They are in the output "late".' : 'See them with --out late=late.ndjson.');
  return sentences.join(' ');
}

/** An input's own rejections go by its name. Those of steps and outputs are compared with all that was read. */
function allRejectedWarnings({ read, rejected, rejectedAt }: Counts): string[] {
  const advice = 'Check its format, its schema and the first reason. --max-rejected makes such a run fail.';
  const inputs = [...read].filter(([name, count]) => rejectedAt.get(name) === count).map(([name]) => ` of "${name}"`);
  const total = [...read.values()].reduce((sum, count) => sum + count, 0);
  if (inputs.length === 0 && total > 0 && rejected === total) inputs.push('');
  return inputs.map((which) => `Every record${which} was rejected. ${advice}`);
}

function skippedOf({ plan, outputs }: Job['topology'], { read, results, rejectedAt }: Counts): Record<string, number> {
  const resultsOf = (step: PlanStep) => results.get(plan.ids.get(step) as string) ?? 0;
  const skipped = stepsBehind(outputs.map((name) => plan.outputs.get(name) as PlanStep)).flatMap(
    (step): [string, number][] => {
      if (step.kind !== 'from' && !operatorOf(step).filters) return [];
      const name = step.kind === 'from' ? step.input.name : (plan.ids.get(step) as string);
      const taken = step.kind === 'from' ? (read.get(name) ?? 0) : resultsOf(step.inputs[0]);
      return [[name, taken - resultsOf(step) - (rejectedAt.get(name) ?? 0)]];
    },
  );
  return Object.fromEntries(skipped.filter(([, count]) => count > 0));
}

export function summaryOf(
  job: Job,
  counts: Counts,
  sources: readonly InputPartition[],
  run: Pick<Summary, 'batches' | 'seconds' | 'finished'>,
): Summary {
  const { inputs, outputs } = job.topology;
  const bound = (name: string) => job.destinations.has(name) || job.topics.has(name);
  const warnings: string[] = [];
  if (counts.late > 0) warnings.push(lateWarning(counts, sources, bound('late')));
  if (counts.delayed > 0) {
    const advice = 'To have partitions wait for each other, give --idle.';
    warnings.push(
      `${records(counts.delayed)} came after later ones of other partitions and acted at the watermark, so a replay may differ. ${advice}`,
    );
  }
  for (const [step, id] of job.topology.plan.ids) {
    const warning = operatorOf(step).warning?.((name) => counts.tallies.get(`${id} ${name}`) ?? 0, step);
    if (warning) warnings.push(`The step ${id} ${warning}`);
  }
  if (counts.rejected > 0) {
    const advice = bound('rejected')
      ? 'They are in the output "rejected".'
      : 'See them with --out rejected=rejected.ndjson.';
    warnings.push(`Rejected ${records(counts.rejected)}. ${counts.firstRejectionText} ${advice}`);
    warnings.push(...allRejectedWarnings(counts));
  }
  for (const [name, { finite, spec }] of inputs) {
    const partitions = sources.filter((source) => source.input === name);
    const empty = partitions.length > 0 && partitions.every((source) => source.finished && !source.nextOffset);
    if (finite && empty && !spec.optional)
      warnings.push(`The input "${name}" is empty, so nothing was counted or fitted on it.`);
  }
  return {
    read: Object.fromEntries([...inputs.keys()].map((name) => [name, counts.read.get(name) ?? 0])),
    written: Object.fromEntries(outputs.map((name) => [name, counts.written.get(name) ?? 0])),
    late: counts.late,
    idle: counts.idle + counts.delayed,
    rejected: counts.rejected,
    skipped: skippedOf(job.topology, counts),
    ...run,
    warnings,
  };
}
