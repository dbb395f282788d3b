// The flags that commands share. A flag that is named as a setting is that setting, in thalweg.config.ts too.
import { type Command, Option } from 'commander';
import { collect, commaList, count, delimiter, durationFlag, natural, port, upTo } from './flag-values.ts';

const choice = (flags: string, about: string, choices: string[]) => new Option(flags, about).choices(choices);

export function parameterFlags(command: Command): Command {
  return command
    .argument('<pipeline>', 'a .ts or .js file, or a name that "thalweg list" shows')
    .option('--set <key=value>', 'set a parameter; a list takes commas (repeatable)', collect);
}

/** The argument PIPELINE, and what binds it. */
export function pipelineFlags(command: Command): Command {
  return parameterFlags(command.optionsGroup('Parameters, inputs and outputs:'))
    .option(
      '--in <[name=]where>',
      'bind an input to a file, folder, glob, -, kafka:TOPIC or s3://… (repeatable)',
      collect,
    )
    .option(
      '--out <[name=]where>',
      'bind an output likewise; a path that ends in / is an archive (repeatable)',
      collect,
    )
    .option('--models <where>', 'use the models that train published to this folder or s3://…, and fit none')
    .option('--demo', 'give the unbound inputs of a shipped pipeline generated data')
    .option('--table', 'print a table even where standard output is no terminal');
}

export function engineFlags(command: Command): Command {
  return command
    .optionsGroup('Engine:')
    .option('--batch-size <n>', 'the most input records in one batch', count)
    .option(
      '--batch-interval <duration>',
      'the longest that a batch reads (default: 100ms; 1s when behind)',
      durationFlag,
    )
    .option('--memory <size>', 'the memory to keep to, from which caches are sized (default: 512m)')
    .option('--workers <n>', 'how many cores to use', upTo(256))
    .option('--max-batches <n>', 'stop after this many batches', count)
    .addOption(choice('--on-error <action>', 'what a throw in your function does (default: stop)', ['stop', 'reject']))
    .option('--max-rejected <n|n%>', 'fail once more than this count or share of the records is rejected')
    .option(
      '--stop-timeout <duration>',
      'how long a stop waits for mapAsync, a sink or a pipe (default: 3s)',
      durationFlag,
    )
    .optionsGroup('Monitoring:')
    .option('--ui [port]', 'serve a dashboard, metrics and queries (default: 4040; 0 takes a free one)', port)
    .option('--ui-host <address>', 'where to serve them; any but loopback needs THALWEG_UI_TOKEN (default: 127.0.0.1)')
    .addOption(choice('--log-format <format>', 'how to write standard error (default: text)', ['text', 'json']));
}

export function readingFlags(command: Command): Command {
  return command
    .optionsGroup('Files:')
    .option('--format <name>', 'ndjson, json, csv, tsv, text, baskets, avro or parquet, where the name does not say')
    .option('--columns <a,b,…>', 'the column names of a file without a header', commaList)
    .option('--skip-rows <n>', 'how many rows stand before the header or the first basket', natural)
    .option('--encoding <name>', 'the encoding of text files, such as windows-1251 or shift_jis')
    .addOption(choice('--escape <mark>', 'what stands before a quote in a quoted cell', ['quote', 'backslash']))
    .option('--delimiter <character>', 'the delimiter of a CSV file (default: detected)', delimiter)
    .addOption(choice('--decimal <mark>', 'the decimal mark of a CSV file (default: detected)', ['.', ',']))
    .option('--time-zone <zone>', 'the zone of times that name none (default: UTC)')
    .option('--time-format <format>', 's, ms, us, ns, days, spreadsheet, or a pattern such as yyyyMMdd')
    .addOption(
      choice('--repeated-hour <rule>', 'how to read a local time that comes twice', ['in-order', 'unique', 'first']),
    )
    .addOption(choice('--date-order <order>', 'how to read 03/04/2024', ['dmy', 'mdy']));
}

export function fileFlags(command: Command): Command {
  return readingFlags(command)
    .optionsGroup('Archives and S3:')
    .option('--roll-size <size>', "close an archive's file at this size (default: 128MiB)")
    .option('--roll-interval <duration>', "close an archive's file at this age (default: 10m)", durationFlag)
    .option('--roll-gzip', "compress an archive's files")
    .option('--s3-endpoint <url>', "an S3 server other than Amazon's (or AWS_ENDPOINT_URL)");
}

export function connectionFlags(command: Command): Command {
  return command
    .optionsGroup('Kafka:')
    .option('--brokers <host:port,…>', "Kafka's addresses (or KAFKA_BROKERS)")
    .option('--ssl', 'connect with TLS; certificates and SASL go in thalweg.config.ts')
    .option('--schema-registry <url>', 'the schema registry for Avro (or SCHEMA_REGISTRY_URL)')
    .addOption(
      choice('--compression <codec>', 'how to compress output topics', ['none', 'gzip', 'snappy', 'lz4', 'zstd']),
    );
}

export const historyFlag = (command: Command): Command =>
  command.option(
    '--history <[name=]where>',
    "an archive of an input's topic, for what retention has deleted (repeatable)",
    collect,
  );

export function kafkaFlags(command: Command): Command {
  return connectionFlags(command).option('--app <id>', "the application's id (default: the pipeline's name)");
}

export function examples(command: Command, ...lines: string[]): Command {
  return command.addHelpText('after', `\nExamples:\n${lines.map((line) => `  ${line}`).join('\n')}`);
}
