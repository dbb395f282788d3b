// Confluent's wire format: a zero byte, the id of the writer's schema in four, and then the value. No JSON starts so.
// From Confluent Platform 8 on the frame may stand in a header instead, and hold a one and the schema's GUID.
import type { Payloads } from '../message-format.ts';

export const SCHEMA_HEADERS = { key: '__key_schema_id', value: '__value_schema_id' } as const;

const [ID_BYTES, GUID_BYTES] = [5, 17];

export const startsWithId = (payload: Buffer) => payload.length >= ID_BYTES && payload[0] === 0;

export function isFramed({ bytes, starts, lengths, schemaHeaders }: Payloads, index: number): boolean {
  if (lengths[index] >= ID_BYTES && bytes[starts[index]] === 0) return true;
  return schemaHeaders?.[index] !== undefined && lengths[index] >= 0;
}

/** Undefined where a header holds no id. A header goes first, as the value itself may start with a zero. */
export function unframe(payloads: Payloads, index: number): { id: number | string; body: Buffer } | undefined {
  const { bytes, starts, lengths, schemaHeaders } = payloads;
  const [payload, header] = [bytes.subarray(starts[index], starts[index] + lengths[index]), schemaHeaders?.[index]];
  const framed = header ? Buffer.concat([header, payload]) : payload;
  if (startsWithId(header ?? payload)) return { id: framed.readUInt32BE(1), body: framed.subarray(ID_BYTES) };
  if (header?.[0] !== 1 || header.length < GUID_BYTES) return undefined;
  const id = header.toString('hex', 1, GUID_BYTES).replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
  return { id, body: framed.subarray(GUID_BYTES) };
}

export function frameOf(id: number): Buffer {
  const frame = Buffer.alloc(ID_BYTES);
  frame.writeUInt32BE(id, 1);
  return frame;
}
