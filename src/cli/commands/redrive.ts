import { type Command, Option } from 'commander';
import type { RedriveFlags } from '../actions/send-back.ts';
import { collect } from '../arguments/flag-values.ts';
import { examples, kafkaFlags } from '../arguments/flags.ts';

async function redrive(pipeline: string | undefined, flags: RedriveFlags): Promise<void> {
  await (await import('../actions/send-back.ts')).sendBack(pipeline, flags);
}

export function defineRedrive(program: Command): void {
  const command = program
    .command('redrive')
    .summary('send late and rejected records back to their input topics, once')
    .description(
      'Send the messages behind late and rejected records (the dead letters) back to their partitions, with their ' +
        'keys and headers. A message that an earlier redrive sent is not sent again.',
    )
    .argument('[pipeline]', 'a file or a shipped name, whose name is the default of --app')
    .addOption(new Option('--only <output>', 'take only one of the two').choices(['late', 'rejected']))
    .option('--step <name>', 'take only what this step, input or output set aside')
    .option(
      '--out <name=where>',
      "where the run wrote late or rejected, if not to the application's topics (repeatable)",
      collect,
    )
    .option('--dry-run', 'count, and send nothing')
    .action(redrive);
  examples(
    kafkaFlags(command),
    'thalweg redrive my-pipeline.ts --brokers localhost:9092 --only rejected',
    'thalweg redrive --app orders --brokers localhost:9092 --out rejected=rejected.ndjson --dry-run',
  );
}
