import { type Command, Option } from 'commander';
import { RANKINGS, type RankBy } from '../../backtest/scoring/rank-by.ts';
import type { Flags } from '../arguments/config.ts';
import { collect, commaList, count, durationFlag, finite, positive, upTo } from '../arguments/flag-values.ts';
import { engineFlags, examples, fileFlags, historyFlag, kafkaFlags, pipelineFlags } from '../arguments/flags.ts';
import { preloadRun } from '../preload.ts';
import { stopSignal } from '../signals.ts';

export type ReplayFlags = Flags & {
  from?: string;
  to?: string;
  warmup?: Flags['idle'];
  speed?: number;
  ends?: string[];
  output?: string;
  label?: string;
  labels?: string;
  labelBy?: string;
  each?: boolean;
  vusWindow?: number;
  normal?: string[];
  score?: string;
  threshold?: number;
  budget?: string;
  sweep?: string[];
  rankBy?: RankBy;
  folds?: number;
  compare?: string[];
  compareBy?: string[];
  compareIgnore?: string[];
  failOnDiff?: boolean;
  repair?: boolean;
  yes?: boolean;
  report?: string;
  plot?: string;
  json?: boolean;
};

async function replay(pipeline: string, flags: ReplayFlags): Promise<void> {
  const stop = stopSignal();
  preloadRun(pipeline);
  await (await import('../actions/backtest.ts')).replayCommand(pipeline, flags, stop);
}

function backtestFlags(command: Command): Command {
  return command
    .optionsGroup('Range:')
    .option('--from <when>', 'where output starts: a time, -7d, offset:1000 or 0:1000,1:1200')
    .option('--to <when>', 'where it ends, which is not part of it')
    .option('--warmup <duration>', 'start this much earlier, to build state without output', durationFlag)
    .option('--speed <n>', "follow the records' own times, n times faster", positive)
    .option(
      '--ends <[name=]offsets>',
      'read a topic only up to these offsets, as a manifest gives them (repeatable)',
      collect,
    )
    .optionsGroup('Scoring:')
    .option(
      '--output <name>',
      'the output to score, compare or draw (default: scores if there is one to score, or the first)',
    )
    .option('--label <field>', 'the field that holds the truth, which no model gets to see')
    .option('--labels <file>', 'a file of incidents, each with a start and an end, or of the ids of positive records')
    .option('--label-by <field[=column]>', 'the id or key by which rows are matched with that file')
    .addOption(
      new Option('--each', 'score each file of the input as a series of its own').conflicts([
        'sweep',
        'compare',
        'budget',
        'out',
        'report',
        'demo',
      ]),
    )
    .option('--vus-window <rows>', 'the widest tolerance of VUS-PR (default: 100)', count)
    .option('--normal <a,b,…>', 'the labels of ordinary rows (default: 0, false, no, normal, benign, ok, …)', commaList)
    .option('--score <field>', 'the field that holds the score (default: score)')
    .option('--threshold <x>', 'a score from here up is an alert (default: the field anomaly says)', finite)
    .option('--budget <rate>', 'find the threshold that gives at most 10/d, 2/h or 1% alerts')
    .option('--sweep <key=a,b,…>', 'try each value of a parameter; several make a grid (repeatable)', collect)
    .addOption(
      new Option('--rank-by <figure>', 'what a sweep or a comparison is decided by (default: f1)').choices(RANKINGS),
    )
    .addOption(
      new Option('--folds <n>', 'cross-validate a fitted model in n parts')
        .argParser(upTo(10_000))
        .conflicts(['from', 'to', 'compare', 'models']),
    )
    .optionsGroup('Comparing and reporting:')
    .option('--compare <what>', 'with another pipeline, KEY=VALUE (repeatable), a result file or kafka:TOPIC', collect)
    .option(
      '--compare-by <a,b,…>',
      'the fields by which a row is the same one (default: its key, window and time)',
      commaList,
    )
    .option('--compare-ignore <a,b,…>', 'fields whose differences do not count', commaList)
    .option('--fail-on-diff', 'exit with 1 if the comparison finds a difference')
    .addOption(
      new Option('--repair', 'write the differences to the topic that is compared with, after asking').conflicts([
        'label',
        'labels',
        'sweep',
        'folds',
        'ends',
        'demo',
        'failOnDiff',
      ]),
    )
    .option('-y, --yes', 'repair without asking')
    .option('--report <file.html>', 'write one page with the charts, the figures and how to repeat the run')
    .option('--plot <field>', 'the field that the report draws (default: value, or the first number)')
    .option('--json', 'print the findings as JSON, in place of the rows');
}

export function defineReplay(program: Command): void {
  const command = program
    .command('replay')
    .summary('backtest a pipeline on history, leaving the live application alone')
    .description(
      'Run a pipeline on topics, archives or files in throw-away state. It commits no offset and opens no sink.',
    )
    .action(replay);
  examples(
    fileFlags(historyFlag(kafkaFlags(engineFlags(backtestFlags(pipelineFlags(command)))))),
    'thalweg replay half-space-trees --demo --label label --report report.html',
    'thalweg replay my-pipeline.ts --in archive --from -30d --labels incidents.csv --sweep limit=100,200,400',
    'thalweg replay my-pipeline.ts --brokers localhost:9092 --from -7d --compare kafka:totals --fail-on-diff',
  );
}
