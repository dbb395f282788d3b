import { Argument, type Command } from 'commander';
import type { Flags } from './config.ts';
import { examples } from './flags.ts';

export interface ModelFlags extends Flags {
  model?: string;
  json?: boolean;
}

async function models(action: 'list' | 'show' | 'rollback', version: string | undefined, flags: ModelFlags) {
  const actions = await import('./model-actions.ts');
  await actions[action](await actions.modelsOf(flags), version, flags);
}

export function defineModels(program: Command): void {
  const command = program
    .command('models')
    .summary('list, show and roll back published models')
    .description('List the published versions, show one, or put an earlier one back in use. Running pipelines follow.')
    .addArgument(new Argument('[action]', 'what to do').choices(['list', 'show', 'rollback']).default('list'))
    .argument('[version]', 'for show, by default the one in use; for rollback, by default the one before it')
    .option('--models <where>', 'the folder or s3://… that train published to')
    .option('--model <pipeline[/step]>', 'which model, where there are several')
    .option('--json', 'print the list as JSON')
    .option('--s3-endpoint <url>', "an S3 server other than Amazon's (or AWS_ENDPOINT_URL)")
    .action(models);
  examples(command, 'thalweg models list --models models', 'thalweg models rollback --models models');
}
