// A cut is a place in every input partition. Two runs that stand still at one cut have emitted all that follows from the
// records before it, so one can take over from the other.
import type { Mark } from '../../../connectors/log.ts';
import type { Store } from '../../../state/store.ts';

/** What a store holds of a partition. It is a stored format. */
export interface Reading {
  readonly mark: Mark;
  readonly nextOffset: number;
  readonly greatest: number | null;
  readonly ended: boolean;
  /** It has counted as idle since its last record. `time` is how far the clock has moved its watermark, if at all. */
  readonly idle?: { readonly time?: number };
}

/** A partition's part of a cut. It includes idleness, since that decides which results the records have led to. */
export interface CutPoint extends Omit<Reading, 'mark'> {
  readonly input: string;
  readonly partition: number;
}

/**
 * How far a partition may be read. `here`: no further. A number: up to that offset for now, behind another run that has
 * come so far. A cut point: exactly up to it.
 */
export type Limit = 'here' | number | CutPoint;

interface Gated {
  readonly input: string;
  readonly partition: number;
  readonly watermark: number;
  readonly finished: boolean;
  readonly role: { readonly first: boolean };
}

export type Gate = (source: Gated) => Limit | undefined;

const UNREAD = { nextOffset: 0, greatest: null, ended: false };

export function cutPoint(input: string, partition: number, reading: Omit<Reading, 'mark'> = UNREAD): CutPoint {
  const { nextOffset, greatest, ended, idle } = reading;
  return { input, partition, nextOffset, greatest, ended, idle };
}

export const pointOf = (cut: readonly CutPoint[], { input, partition }: Gated): CutPoint =>
  cut.find((point) => point.partition === partition && point.input === input) ?? cutPoint(input, partition);

/** Where some lanes' commits have left these inputs. */
export async function cutPointsIn(lanes: readonly Store[], inputs: Iterable<string>): Promise<CutPoint[]> {
  const points: CutPoint[] = [];
  for (const input of inputs) {
    for (const store of lanes) {
      for await (const [partition, reading] of store.entries('@input', input)) {
        points.push(cutPoint(input, Number(partition), reading as Reading));
      }
    }
  }
  return points;
}
