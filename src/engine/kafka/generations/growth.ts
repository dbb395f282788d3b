// An upgrade starts again if an input gains partitions. Each generation notices them at a place of its own, and they
// hold the watermark back from there, so the two would no longer have emitted the same at a cut. Among several
// topics, they might also give them different numbers.
import { ThalwegError } from '../../../base/errors.ts';
import type { CutPoint } from '../../runtime/input/cut.ts';
import type { RecordedInput } from '../application/application-record.ts';

/** How many partitions each input has. */
export type Widths = Readonly<Record<string, number>>;

export type InputPlace = Pick<CutPoint, 'input' | 'partition'>;

/** An input of which a generation has more partitions than there were. */
export const grownInput = (widths: Widths, points: readonly InputPlace[]): string | undefined =>
  points.find(({ input, partition }) => Object.hasOwn(widths, input) && partition >= widths[input])?.input;

/** Throws unless the live generation's numbers hold in the next one. If that is to shadow it, it may have no others. */
export function checkNumbers(live: readonly RecordedInput[], next: readonly RecordedInput[], shadows: boolean): void {
  for (const { name, topic, layout } of live) {
    const own = next.find((input) => input.name === name && input.topic === topic)?.layout;
    if (!layout || !own) continue;
    if (JSON.stringify(shadows ? own : own.slice(0, layout.length)) === JSON.stringify(layout)) continue;
    const problem = `The input "${name}" has gained partitions or topics just as the upgrade began.`;
    throw new ThalwegError(
      'state',
      problem,
      'Nothing has changed. Start it again once the live generation reads them.',
    );
  }
}
