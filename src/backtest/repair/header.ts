// The header that marks a repair's messages. Consumers read it, and so does the next comparison with the topic.
import { z } from 'zod';
import type { Headers } from '../../base/values.ts';
import { parseJson, toJson } from '../../formats/json-text.ts';

const NAME = 'thalweg-repair';
const REPAIR_FORMAT = 1;

const Mark = z.object({
  format: z.literal(REPAIR_FORMAT),
  /** A pipeline hands headers on, so a mark may turn up in a topic that it is not about. */
  topic: z.string(),
  kind: z.enum(['added', 'changed', 'removed']),
  /** The row's event time, which a topic may not keep as the message's timestamp. */
  time: z.number(),
  /** The fields that tell the row from others of its key, such as its window's. A tombstone has them only here. */
  row: z.record(z.string(), z.unknown()),
  /** The message that it takes the place of. */
  replaces: z.object({ partition: z.int(), offset: z.int() }).optional(),
  /** Of the row before it was encoded. A format that rounds would otherwise have the row repaired again and again. */
  hash: z.string().optional(),
});

export type RepairMark = Omit<z.output<typeof Mark>, 'format'>;

export const headerOf = (mark: RepairMark): Headers => ({ [NAME]: toJson({ format: REPAIR_FORMAT, ...mark }) });

export function markIn(headers: Headers | undefined, topic: string): RepairMark | undefined {
  const text = headers?.[NAME];
  const mark = text === undefined ? undefined : Mark.safeParse(parseJson(text)).data;
  return mark?.topic === topic ? mark : undefined;
}
