// All that a backtest rested on, and the command that repeats it.

import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { isAbsolute, relative } from 'node:path';
import { formatDuration } from '../base/duration.ts';
import { listFiles } from '../connectors/files/index.ts';
import type { Log } from '../connectors/log.ts';
import { isLocal } from '../connectors/schemes.ts';
import type { Plan } from '../dsl/plan.ts';
import { isTopicLog } from '../engine/history/seek.ts';
import { sourceOf } from '../engine/launch/load-pipeline.ts';
import { isoTime } from '../formats/time/time.ts';
import { inPackage, ownManifest } from '../project/package.ts';
import { spellParams } from './figures.ts';
import type { History } from './history.ts';

export interface Manifest {
  thalweg: string;
  /** The hash is of the pipeline's own file, without what that imports. */
  pipeline: { name: string; source: string; sha256: string };
  params: Record<string, unknown>;
  range: { from: string | null; to: string | null; warmup: string };
  /** A topic has the offsets at which it ended. Files have their count, and the hash of their bytes in order. */
  inputs: Record<string, { where: string; ends?: readonly number[]; files?: number; sha256?: string }>;
  /** With the times and the topics' ends as they were, and no password. */
  command: string;
}

async function hashOf(files: readonly string[]): Promise<string> {
  const hash = createHash('sha256');
  for (const file of files) for await (const chunk of createReadStream(file)) hash.update(chunk);
  return hash.digest('hex');
}

async function describeInput(log: Log): Promise<Manifest['inputs'][string]> {
  const where = log.description;
  if (isTopicLog(log)) return { where, ends: log.ends };
  const files = log.resumable && isLocal(where) ? await listFiles(where).catch(() => []) : [];
  return files.length > 0 ? { where, files: files.length, sha256: await hashOf(files) } : { where };
}

const quoted = (word: string) => (/^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`);

const spelt = (words: readonly string[]) => words.map((word) => quoted(word.replace(/(:\/\/)[^/]*@/, '$1'))).join(' ');

/** The words without these flags and their values. */
function without(args: readonly string[], flags: readonly string[]): string[] {
  return args.filter((word, index) => !flags.includes(word.split('=')[0]) && !flags.includes(args[index - 1]));
}

function commandOf(args: readonly string[], pinned: ReadonlyMap<string, readonly string[]>): string {
  const added = [...pinned].flatMap(([flag, values]) => values.flatMap((value) => [flag, value]));
  return spelt(['thalweg', ...without(args, [...pinned.keys()]), ...added]);
}

const BACKTEST_FLAGS =
  `--speed --out --output --label --labels --label-by --normal --score --threshold --budget --vus-window
  --sweep --rank-by --folds --compare --compare-by --compare-ignore --report --plot --workers --batch-size
  --batch-interval --max-batches --memory --max-rejected --stop-timeout --ui-host --log-format --roll-size
  --roll-interval`.split(/\s+/);
const BACKTEST_SWITCHES = ['--json', '--table', '--fail-on-diff', '--ui', '--repair', '--yes', '-y', '--roll-gzip'];

/** What a backtest found or fixed, and the same rows depend on. `best` are a sweep's parameters. */
interface Replayed {
  readonly output: string;
  readonly best: object;
  readonly label: string | undefined;
}

/** The flags that read just these records again, however late it is and whatever the topics have gained. */
function pinsOf({ range, ends }: History): Map<string, string[]> {
  const pinned = new Map([['--ends', Object.entries(ends).map(([name, offsets]) => `${name}=${offsets}`)]]);
  for (const edge of ['from', 'to'] as const) {
    if (range && Number.isFinite(range[edge])) pinned.set(`--${edge}`, [isoTime(range[edge])]);
  }
  return pinned;
}

/** The `why` command on the same inputs, parameters and output, which still lacks its row. */
export function whyCommandOf(args: readonly string[], history: History, { output, best, label }: Replayed): string {
  const isPort = (word: string, index: number) => args[index - 1] === '--ui' && /^\d+$/.test(word);
  const kept = args.filter((word, index) => !BACKTEST_SWITCHES.includes(word.split('=')[0]) && !isPort(word, index));
  const pinned = pinsOf(history);
  if (label !== undefined) pinned.set('--label', [label]);
  const sets = Object.entries(best).flatMap(([name, value]) => ['--set', spellParams({ [name]: value })]);
  return commandOf(['why', ...without(kept, BACKTEST_FLAGS).slice(1), ...sets], pinned.set('--output', [output]));
}

/** `args` are those of the command line, after the program's name. */
export async function manifestOf(plan: Plan, history: History, args: readonly string[]): Promise<Manifest> {
  const { range, logs } = history;
  const source = sourceOf(plan.origin.pipeline) as string;
  const [from, to] = [range?.from, range?.to].map((time) => (Number.isFinite(time) ? isoTime(time as number) : null));
  const inputs = [...logs].map(async ([name, log]) => [name, await describeInput(log)]);
  return {
    thalweg: ownManifest().version,
    pipeline: {
      name: plan.name,
      source: isAbsolute(source) ? relative('.', source) : source,
      sha256: await hashOf([isAbsolute(source) ? source : inPackage(`pipelines/${source}.ts`)]),
    },
    params: Object.fromEntries(
      Object.entries(plan.params).map(([name, value]) => [name, value === Infinity ? 'forever' : value]),
    ),
    range: { from, to, warmup: formatDuration(range?.warmup ?? 0) },
    inputs: Object.fromEntries(await Promise.all(inputs)),
    command: commandOf(args, pinsOf(history)),
  };
}
