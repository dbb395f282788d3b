import type { Command } from 'commander';
import type { Flags } from './config.ts';
import { examples, parameterFlags } from './flags.ts';
import { print, tell } from './terminal.ts';

async function check(name: string, flags: Flags & { mermaid?: boolean }): Promise<void> {
  const { plannedOf } = await import('./invocation.ts');
  const { describePipeline } = await import('./describe-pipeline.ts');
  const { describePlan } = await import('../engine/inspect/describe-plan.ts');
  const { topologyOf } = await import('../engine/plan/topology.ts');
  const { pipeline, plan } = await plannedOf(name, flags);
  print(flags.mermaid ? describePlan(plan, 'mermaid') : describePipeline(pipeline, plan));
  for (const warning of topologyOf(plan).warnings) tell(`Warning: ${warning}`);
}

export function defineCheck(program: Command): void {
  const command = program
    .command('check')
    .summary('validate a pipeline, and print its inputs, outputs, parameters and plan')
    .description(
      'Validate a pipeline, and print its inputs, outputs, parameters and plan. It reads and writes no data.',
    )
    .action(check);
  parameterFlags(command).option('--mermaid', 'print only the plan, as a Mermaid flowchart');
  examples(command, 'thalweg check windowed-totals --set size=5m', 'thalweg check my-pipeline.ts --mermaid');
}
