// Records that wait on disk for a format that needs them all. A frame is its length, then a list in V8's own format.

import { createReadStream } from 'node:fs';
import { deserialize, serialize } from 'node:v8';
import { adopted } from '../../base/realm.ts';
import { ByteStream } from '../../formats/bytes/byte-stream.ts';
import { storable } from '../../formats/table-row.ts';

export function spoolFrame(values: readonly unknown[]): Buffer {
  const body = serialize(values.map((value) => storable(value)));
  const frame = Buffer.concat([Buffer.alloc(4), body]);
  frame.writeUInt32LE(body.length);
  return frame;
}

export async function* readSpool(path: string): AsyncGenerator<unknown[]> {
  const file = createReadStream(path, { highWaterMark: 512 * 1024 });
  const bytes = new ByteStream(file);
  try {
    for (let head = await bytes.take(4); head.length > 0; head = await bytes.take(4)) {
      yield adopted(deserialize(await bytes.take(head.readUInt32LE())));
    }
  } finally {
    file.destroy();
  }
}
