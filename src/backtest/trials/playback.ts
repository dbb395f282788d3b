// A recording as a log. The runs of one thread take turns slice by slice, so each piece is parsed once for them all.
import { closeSync, openSync, readSync } from 'node:fs';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { clone } from '../../base/clone.ts';
import { type Log, partOf, type Slice } from '../../connectors/log.ts';
import { toJson } from '../../formats/json-text.ts';
import { Undecodable } from '../../formats/undecodable.ts';
import { decodeValue } from '../../state/encoding.ts';
import type { Piece, RecordedLog } from './recording.ts';

const MOST_PIECES = 32;
const recent = new Map<string, Piece>();

function pieceAt(file: string, [at, length]: [number, number]): Piece {
  const name = `${at} ${file}`;
  let piece = recent.get(name);
  if (piece) return piece;
  const [bytes, descriptor] = [Buffer.allocUnsafe(length), openSync(file, 'r')];
  readSync(descriptor, bytes, 0, length, at);
  closeSync(descriptor);
  piece = decodeValue(bytes) as Piece;
  if (recent.set(name, piece).size > MOST_PIECES) recent.delete(recent.keys().next().value as string);
  return piece;
}

function sliceOf(piece: Piece): Slice {
  const { places, faults, offsets, nextOffset } = piece;
  const [values, keys] = [clone(piece.values), clone(piece.keys) ?? undefined];
  for (const [index, , value, key] of faults) {
    if (value !== null) values[index] = new Undecodable(value);
    if (keys && key !== null) keys[index] = new Undecodable(key);
  }
  return {
    ...{ values, keys, offsets, nextOffset, mark: null },
    timestamps: piece.timestamps ?? undefined,
    headers: piece.headers?.map((each) => each ?? undefined),
    locate: (index) => (Array.isArray(places) ? places[index] : places.before + (places.first + index)),
    bytes(index) {
      const kept = faults.find((fault) => fault[0] === index);
      return kept ? Buffer.from(kept[1], 'base64') : Buffer.from(toJson(piece.values[index]));
    },
  };
}

/** Whether a record is played, by its place among the `records` of its partition. */
export type Choice = (partition: number, place: number, records: number) => boolean;

export function playback({ description, stamped, file, partitions }: RecordedLog, choose?: Choice): Log {
  return {
    description,
    stamped,
    resumable: false,
    partitions: [...partitions.keys()],
    open(partition) {
      const { pieces = [], records = 0 } = partitions.get(partition) ?? {};
      let [next, place] = [0, 0];
      return {
        async read() {
          await nextTurn();
          if (next === pieces.length) return undefined;
          const slice = sliceOf(pieceAt(file, pieces[next++]));
          return choose
            ? partOf(
                slice,
                [...slice.values.keys()].filter(() => choose(partition, place++, records)),
              )
            : slice;
        },
        caughtUp: () => false,
        share: () => next / (pieces.length || 1),
        close: async () => {},
      };
    },
  };
}
