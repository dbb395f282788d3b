import { parseDuration } from '../../base/duration.ts';
import { preview, ThalwegError } from '../../base/errors.ts';
import { parseSize } from '../../base/size.ts';
import { rejectionLimitOf } from './rejection-limit.ts';
import type { Settings } from './settings.ts';

/** Every lane sends its progress to every other, and a worker is a thread or a process. */
const MOST = { batchSize: Infinity, maxBatches: Infinity, lanes: 4096, workers: 256 };

/** A timer can't run for longer than 2^31 ms. */
const LONGEST_WAIT = 24 * 86_400_000;
const LEAST_MEMORY = 64e6;

function refusal(settings: Settings, name: keyof Settings, remedy: string): ThalwegError {
  const flag = name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
  return new ThalwegError('usage', `${name} is ${preview(settings[name])} (--${flag}).`, remedy);
}

/** Refuses, before any work, a value that no run could use. */
export function checkSettings(settings: Settings): void {
  for (const name of ['batchSize', 'maxBatches', 'lanes', 'workers'] as const) {
    const [value, most] = [settings[name] ?? 1, MOST[name]];
    if (Number.isSafeInteger(value) && value >= 1 && value <= most) continue;
    throw refusal(settings, name, `Give a whole number from 1 ${most < Infinity ? `to ${most}` : 'up'}.`);
  }
  if (!Number.isSafeInteger(settings.standby ?? 0) || (settings.standby ?? 0) < 0)
    throw refusal(settings, 'standby', 'Give a whole number from 0 up.');
  for (const name of ['batchInterval', 'stopTimeout'] as const) {
    if ((parseDuration(settings[name] ?? 0) ?? Infinity) <= LONGEST_WAIT) continue;
    throw refusal(settings, name, 'Give a duration such as 500ms or 5s, of at most 24d.');
  }
  if (!(parseSize(settings.memory ?? LEAST_MEMORY) >= LEAST_MEMORY))
    throw refusal(settings, 'memory', 'Give a size such as 512m or 2g, of at least 64m.');
  if (!['stop', 'reject'].includes(settings.onError ?? 'stop'))
    throw refusal(settings, 'onError', 'Give stop or reject.');
  if (!['stop', 'skip'].includes(settings.onGap ?? 'stop')) throw refusal(settings, 'onGap', 'Give stop or skip.');
  if (![true, false, 'hold', 'rollback'].includes(settings.upgrade ?? false))
    throw refusal(settings, 'upgrade', 'Give true, hold or rollback.');
  if (settings.rebuild !== undefined && !(Array.isArray(settings.rebuild) && settings.upgrade))
    throw refusal(settings, 'rebuild', 'Give a list of steps, and add --upgrade.');
  if (!rejectionLimitOf(settings))
    throw refusal(settings, 'maxRejected', 'Give a count such as 100, or a share such as 0.5%.');
}
