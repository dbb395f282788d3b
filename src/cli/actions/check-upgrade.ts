// `thalweg check` with an application: the plan of its upgrade to this pipeline.
import { ThalwegError } from '../../base/errors.ts';
import { previewUpgrade } from '../../engine/kafka/generations/commands.ts';
import { describeNeed } from '../../engine/kafka/generations/history.ts';
import type { Job } from '../../engine/launch/job.ts';
import { start } from '../../engine/launch/start.ts';
import { withKafka } from '../../engine/local/topic-run.ts';
import { Counts } from '../../engine/runtime/counts.ts';
import { summaryOf } from '../../engine/runtime/summary.ts';
import { describeLanes, fateRows } from '../../engine/upgrade/plan.ts';
import type { Flags } from '../arguments/config.ts';
import { invocationOf } from '../arguments/invocation.ts';
import { aligned, print, tell } from '../output/terminal.ts';

async function printPlan(job: Job): Promise<void> {
  const plan = await withKafka(job, (kafka) => previewUpgrade(kafka, job));
  const { lanes = plan.lanes } = job.settings;
  const scale = lanes === plan.lanes ? describeLanes(lanes) : `from ${describeLanes(plan.lanes)} to ${lanes}`;
  const steps = plan.steps.length > 0 ? aligned(fateRows(plan), '  ') : ['  No step keeps state.'];
  const history = plan.needs.length > 0 ? plan.needs.map(describeNeed) : ['No history is read.'];
  print([`An upgrade of ${job.app}, generation ${plan.live}, ${scale}:`, ...steps, '', ...history].join('\n'));
  if (plan.next !== undefined) tell(`Warning: An upgrade to generation ${plan.next} is under way.`);
  for (const warning of plan.warnings) tell(`Warning: ${warning}`);
}

export async function checkUpgrade(name: string, flags: Flags): Promise<void> {
  if (!flags.brokers)
    throw new ThalwegError('usage', 'An application is on Kafka, but no broker is named.', 'Add --brokers HOST:PORT.');
  const { plan, options } = await invocationOf(name, { ...flags, brokersAsked: true }, 'run');
  await start('run', plan, {
    ...options,
    upgrade: true,
    log: ({ level, message }) => level === 'warn' && tell(`Warning: ${message}`),
    runner: (job) =>
      printPlan(job).then(() => summaryOf(job, new Counts(), [], { batches: 0, seconds: 0, finished: true })),
  }).done;
}
