import type { Command } from 'commander';
import type { Flags } from '../arguments/config.ts';
import { collect } from '../arguments/flag-values.ts';
import { connectionFlags, engineFlags, examples, fileFlags, parameterFlags } from '../arguments/flags.ts';
import { print } from '../output/terminal.ts';
import { stopSignal } from '../signals.ts';

async function train(name: string, flags: Flags): Promise<void> {
  const signal = stopSignal();
  const { trainingInvocationOf } = await import('../arguments/invocation.ts');
  const { trainPlan } = await import('../../engine/models/train.ts');
  const { attend } = await import('../actions/execute.ts');
  const { plan, options } = await trainingInvocationOf(name, flags);
  await attend({ plan, options, prints: false }, flags, signal, async (attended) => {
    const { versions, ...summary } = await trainPlan(plan, attended.options);
    await attended.close({ ...summary, written: {} });
    for (const [step, version] of Object.entries(versions)) print(`Published ${plan.name}/${step} ${version}`);
  });
}

export function defineTrain(program: Command): void {
  const command = program
    .command('train')
    .summary("fit a pipeline's models, and publish them")
    .description('Run only what feeds fit(), on the inputs as they are now, and publish the models.')
    .action(train);
  parameterFlags(command.optionsGroup('Parameters and inputs:'))
    .option('--models <where>', 'the folder or s3://… to publish to')
    .option(
      '--in <[name=]where>',
      'bind an input to a file, folder, glob, -, kafka:TOPIC or s3://… (repeatable)',
      collect,
    )
    .option('--out <name=where>', 'keep the records that are late or rejected (repeatable)', collect)
    .option('--demo', 'give the unbound inputs of a shipped pipeline generated data');
  examples(
    fileFlags(connectionFlags(engineFlags(command))),
    'thalweg train isolation-forest --in history.csv --models models',
    'thalweg train random-forest-intrusion --in archive/ --models s3://bucket/models',
  );
}
