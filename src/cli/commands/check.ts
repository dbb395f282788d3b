import type { Command } from 'commander';
import type { Flags } from '../arguments/config.ts';
import { collect, count } from '../arguments/flag-values.ts';
import { examples, historyFlag, kafkaFlags, parameterFlags } from '../arguments/flags.ts';
import { print, tell } from '../output/terminal.ts';
import { rebuildFlag } from './upgrade.ts';

async function check(name: string, flags: Flags & { mermaid?: boolean }, command: Command): Promise<void> {
  if (flags.brokersAsked || command.getOptionValueSource('app') === 'cli')
    return (await import('../actions/check-upgrade.ts')).checkUpgrade(name, flags);
  const { plannedOf } = await import('../arguments/invocation.ts');
  const { describePipeline } = await import('../output/describe-pipeline.ts');
  const { describePlan } = await import('../../engine/inspect/describe-plan.ts');
  const { topologyOf } = await import('../../engine/plan/topology.ts');
  const { pipeline, plan } = await plannedOf(name, flags);
  print(flags.mermaid ? describePlan(plan, 'mermaid') : describePipeline(pipeline, plan));
  for (const warning of topologyOf(plan).warnings) tell(`Warning: ${warning}`);
}

export function defineCheck(program: Command): void {
  const command = program
    .command('check')
    .summary('validate a pipeline, and print its inputs, outputs, parameters and plan')
    .description(
      'Validate a pipeline, and print its inputs, outputs, parameters and plan. With --app or --brokers, print what an upgrade of that application would do. It changes nothing.',
    )
    .action(check);
  parameterFlags(command).option('--mermaid', 'print only the plan, as a Mermaid flowchart');
  historyFlag(rebuildFlag(command.optionsGroup('The upgrade, as for run:')))
    .option('--in <[name=]where>', 'bind an input (repeatable)', collect)
    .option('--out <[name=]where>', 'bind an output (repeatable)', collect)
    .option('--lanes <n>', 'how many lanes the new generation has', count);
  examples(
    kafkaFlags(command),
    'thalweg check new.ts --app orders --brokers localhost:9092',
    'thalweg check windowed-totals --set size=5m',
    'thalweg check my-pipeline.ts --mermaid',
  );
}
