// `maxRejected`: how many of a run's records may be rejected before the run fails.
import { ThalwegError } from '../../base/errors.ts';
import type { Counts } from '../runtime/counts.ts';
import type { Job } from './job.ts';
import type { Settings } from './settings.ts';

/** A share means little before this many records have been read. */
const LEAST_SAMPLE = 1000;

/** Undefined if the setting is neither a count nor a share. */
export function rejectionLimitOf({ maxRejected }: Settings): { count: number; percent: number } | undefined {
  const limit = { count: Infinity, percent: Infinity };
  const text = String(maxRejected);
  if (maxRejected === undefined) return limit;
  if (/^\d+$/.test(text)) return { ...limit, count: Number(text) };
  const percent = /^\d*\.?\d+%$/.test(text) ? Number.parseFloat(text) : Infinity;
  return percent <= 100 ? { ...limit, percent } : undefined;
}

/** The error for a run that is past its limit. A run that will end is judged by its share only then. */
export function tooManyRejected({ settings, mode, inputTopics }: Job, counts: Counts, ended: boolean) {
  const limit = counts.rejected > 0 ? rejectionLimitOf(settings) : undefined;
  if (!limit) return undefined;
  const read = [...counts.read.values()].reduce((sum, count) => sum + count, 0);
  const endless = mode === 'run' && inputTopics.size > 0 && !settings.untilEnd;
  const byShare = (ended || (endless && read >= LEAST_SAMPLE)) && 100 * counts.rejected > limit.percent * read;
  if (!byShare && counts.rejected <= limit.count) return undefined;
  return new ThalwegError(
    'input',
    `Rejected ${counts.rejected} of ${read} records, and --max-rejected allows ${settings.maxRejected}. ${counts.firstRejectionText}`,
    'What was read is committed. Mend the records or the pipeline, or raise the limit.',
  );
}
