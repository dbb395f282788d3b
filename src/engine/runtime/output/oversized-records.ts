// A late or rejected record can be larger than the message that it tells of, and so too large for its topic.
import { createHash } from 'node:crypto';
import type { OutputRecord } from '../../../connectors/log.ts';
import { toJson } from '../../../formats/json-text.ts';
import type { LateRecord, RejectedRecord } from './side-records.ts';

type SideRecord = LateRecord | RejectedRecord;

/**
 * Messages of at most `room` bytes that lose nothing. The key and headers stand in the value too, and `text` repeats
 * `bytes`, so those go first. What is still too large is cut into parts.
 */
export function fitted(record: OutputRecord, room: number): OutputRecord[] {
  const message = (value: object): OutputRecord => ({ ...record, key: undefined, headers: undefined, value });
  const { text: _, ...whole } = record.value as RejectedRecord;
  const json = Buffer.from(toJson(whole));
  if (json.length <= room) return [message(whole)];

  const id = createHash('sha256').update(json).digest('hex').slice(0, 16);
  const head = { step: whole.step, reason: whole.reason.slice(0, 200), position: whole.position };
  const overhead = Buffer.byteLength(
    toJson({ ...head, part: { id, index: json.length, count: json.length, data: '' } }),
  );
  const size = Math.max(1, Math.floor((room - overhead) / 4)) * 3;
  const count = Math.ceil(json.length / size);
  return Array.from({ length: count }, (_, index) =>
    message({ ...head, part: { id, index, count, data: json.toString('base64', index * size, (index + 1) * size) } }),
  );
}

/** Passes records on, and those that were cut into parts once they are whole. */
export async function* joined(records: AsyncIterable<SideRecord>): AsyncGenerator<SideRecord> {
  const open = new Map<string, Buffer[]>();
  for await (const record of records) {
    if (!record.part) {
      yield record;
      continue;
    }
    const { id, index, count, data } = record.part;
    const parts = open.get(id) ?? [];
    open.set(id, parts);
    parts[index] = Buffer.from(data, 'base64');
    if (Object.keys(parts).length < count) continue;
    open.delete(id);
    yield JSON.parse(Buffer.concat(parts).toString());
  }
}
