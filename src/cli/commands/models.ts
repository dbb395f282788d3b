import { Argument, type Command } from 'commander';
import type { Flags } from '../arguments/config.ts';
import { examples } from '../arguments/flags.ts';

export interface ModelFlags extends Flags {
  model?: string;
  json?: boolean;
}

async function models(
  action: 'list' | 'show' | 'rollback' | 'publish',
  version: string | undefined,
  flags: ModelFlags,
) {
  const actions = await import('../actions/model-actions.ts');
  if (action === 'publish') return actions.publish(version, flags);
  await actions[action](await actions.modelsOf(flags), version, flags);
}

export function defineModels(program: Command): void {
  const command = program
    .command('models')
    .summary('list, show and roll back published models, or publish an ONNX file')
    .description(
      'List the published versions, show one, put an earlier one back in use, or publish an ONNX file. Running pipelines follow.',
    )
    .addArgument(
      new Argument('[action]', 'what to do').choices(['list', 'show', 'rollback', 'publish']).default('list'),
    )
    .argument(
      '[version]',
      'for show, by default the one in use; for rollback, by default the one before it; for publish, the file',
    )
    .option('--models <where>', 'the folder or s3://… that train published to')
    .option('--model <pipeline[/step]>', 'which model, where there are several')
    .option('--json', 'print the list as JSON')
    .option('--s3-endpoint <url>', "an S3 server other than Amazon's (or AWS_ENDPOINT_URL)")
    .action(models);
  examples(
    command,
    'thalweg models list --models models',
    'thalweg models rollback --models models',
    'thalweg models publish risk.onnx --model payments/risk --models models',
  );
}
