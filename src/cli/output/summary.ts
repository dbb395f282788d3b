import type { LogEvent } from '../../engine/launch/job.ts';
import type { Summary } from '../../engine/runtime/summary.ts';
import { counted, figure, tell } from './terminal.ts';

export const tellEvent = ({ level, message }: LogEvent): void => tell(message, level);

function listed(counts: Record<string, number>, preposition: string): string {
  const parts = Object.entries(counts).map(([name, count]) => `${counted(count, 'record')} ${preposition} ${name}`);
  return parts.length > 1 ? `${parts.slice(0, -1).join(', ')} and ${parts.at(-1)}` : (parts[0] ?? 'nothing');
}

/** The closing lines of a run: what came in, what went out, and what was set aside. */
export function describeSummary({
  read,
  written,
  late,
  rejected,
  skipped,
  batches,
  seconds,
  finished,
  warnings,
}: Summary): string {
  const time = `${seconds.toFixed(seconds < 10 ? 2 : 0)} s and ${counted(batches, 'batch', 'batches')}`;
  const left = Object.entries(skipped).map(([name, count]) =>
    Object.hasOwn(read, name)
      ? `${counted(count, 'record')} of ${name} lay outside the range.`
      : `${name} left out ${counted(count, 'record')}.`,
  );
  return [
    `Read ${listed(read, 'from')}: ${figure(late)} late, ${figure(rejected)} rejected.`,
    ...(left.length > 0 ? [left.join(' ')] : []),
    ...(Object.keys(written).length > 0 ? [`Wrote ${listed(written, 'to')}.`] : []),
    finished ? `Finished after ${time}.` : `Stopped after ${time}. Windows that were still open are not in the output.`,
    ...warnings.map((warning) => `Warning: ${warning}`),
  ].join('\n');
}
