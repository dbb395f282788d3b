// A repair overwrites what others have read, so it is refused wherever a difference may be the replay's own fault.

import { preview, ThalwegError } from '../../base/errors.ts';
import type { Kafka } from '../../connectors/kafka/index.ts';
import type { PlanStep } from '../../dsl/plan.ts';
import type { Range } from '../../engine/history/range.ts';
import { liveIdOf } from '../../engine/kafka/generations/control.ts';
import type { Compared } from '../compare/comparison.ts';
import { isRunningResult } from '../compare/side.ts';

export interface Target {
  readonly app: string;
  readonly topic: string;
  /** The step of the output that the topic holds. */
  readonly step: PlanStep;
}

export const refusal = (why: string, remedy: string): ThalwegError =>
  new ThalwegError('usage', `Nothing was repaired: ${why}`, remedy);

/** What can be known before the replay. `ranged` says that it has a `--from` or a `--to`. */
export async function checkTarget(kafka: Kafka, { app, topic, step }: Target, ranged: boolean): Promise<void> {
  if (step.kind === 'to' && step.writing.route) {
    throw refusal(
      `the output has a route, so only some of its rows belong in ${topic}.`,
      'Repair with a pipeline that filters that route.',
    );
  }
  if (isRunningResult(step) && ranged) {
    throw refusal(
      'a running result depends on all of history, and its last row on none of a range.',
      'Leave --from and --to out.',
    );
  }
  if (isRunningResult(step) && (await kafka.admin.groupMembers(await liveIdOf(kafka, app))).length > 0) {
    throw refusal(
      `${app} is running, and may write newer results than the corrections.`,
      'Stop it first, or rebuild its state in place of a repair.',
    );
  }
  if (ranged && (await kafka.admin.config(topic))['message.timestamp.type'] === 'LogAppendTime') {
    throw refusal(
      `the timestamps of ${topic} are not its rows' times, so they don't tell which rows lie in the range.`,
      'Leave --from and --to out.',
    );
  }
}

export function checkRange({ offsets }: Range): void {
  if (offsets)
    throw refusal(
      "offsets of the input don't tell which rows of the output lie in the range.",
      'Give --from and --to as times.',
    );
}

/** Compaction keeps only a key's last message, which a correction of an earlier row would become. */
export async function checkCompaction(
  kafka: Kafka,
  { topic, step }: Target,
  { changes, theirs }: Compared,
): Promise<void> {
  if (!(await kafka.admin.config(topic))['cleanup.policy']?.includes('compact')) return;
  const replaced = new Set(changes.map(({ was }) => was));
  const newest = new Map<string | undefined, number>();
  for (const { was, is } of changes) {
    if (was)
      newest.set(
        was.key,
        Math.max(newest.get(was.key) ?? -Infinity, isRunningResult(step) ? (was.time ?? 0) : -Infinity),
      );
    if (is) newest.set(is.key, Math.max(newest.get(is.key) ?? -Infinity, is.time ?? 0));
  }
  const lost = theirs.find(
    (entry) => !entry.withdrawn && !replaced.has(entry) && (entry.time ?? 0) > (newest.get(entry.key) ?? Infinity),
  );
  if (!lost) return;
  throw refusal(
    `${topic} is compacted, so a correction of the key ${preview(lost.key)} would wipe out its row ${preview(lost.value, 80)}.`,
    'Write the replay to a new topic with --out. To give each row a key of its own, use to({ key }).',
  );
}
