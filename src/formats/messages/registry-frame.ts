// Confluent's wire format: a zero byte, the id of the writer's schema in four, and then the Avro. No JSON starts so.
import type { Payloads } from './message-format.ts';

export const FRAME_BYTES = 5;

export const isFramed = ({ bytes, starts, lengths }: Payloads, index: number) =>
  lengths[index] >= FRAME_BYTES && bytes[starts[index]] === 0;

export const schemaIdOf = ({ bytes, starts }: Payloads, index: number) => bytes.readUInt32BE(starts[index] + 1);

export function frameOf(id: number): Buffer {
  const frame = Buffer.alloc(FRAME_BYTES);
  frame.writeUInt32BE(id, 1);
  return frame;
}
