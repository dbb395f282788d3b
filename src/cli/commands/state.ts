import type { Command } from 'commander';
import type { StateFlags } from '../actions/show-state.ts';
import { count } from '../arguments/flag-values.ts';
import { examples, kafkaFlags, parameterFlags } from '../arguments/flags.ts';

async function state(pipeline: string, store: string | undefined, flags: StateFlags): Promise<void> {
  await (await import('../actions/show-state.ts')).showState(pipeline, store, flags);
}

export function defineState(program: Command): void {
  const command = program
    .command('state')
    .summary("read an application's stores")
    .description(
      "List an application's stores and how far it has read, or print the committed entries of one store as NDJSON. " +
        'On Kafka it reads the changelog, so the application may be running.',
    )
    .action(state);
  parameterFlags(command)
    .argument('[store]', 'the name or id of a stateful step')
    .option('--state <dir>', 'the state directory of a run on files')
    .option('--key <key>', 'only this key: text, or JSON for a number or a list')
    .option('--from-key <key>', 'only keys from this one on')
    .option('--to-key <key>', 'only keys before this one')
    .option('--limit <n>', 'at most this many entries', count);
  examples(
    kafkaFlags(command),
    'thalweg state word-count --state state',
    'thalweg state word-count count-1 --state state --key river',
    'thalweg state my-pipeline.ts balances --brokers localhost:9092 --limit 20',
  );
}
