// A slow pipe can't wait for a whole sample, so its layout is settled from less. This holds it to the layout that the
// same bytes would have had in a file.
import { Readable } from 'node:stream';
import { ThalwegError } from '../base/errors.ts';
import { ByteStream } from './bytes/byte-stream.ts';
import type { Chunk, FileInput } from './file-format.ts';
import { toJson } from './json-text.ts';

const SAMPLE_BYTES = 64 * 1024;

type Decode = (input: FileInput) => AsyncIterable<Chunk>;

async function recordsOf(name: string, pieces: readonly Buffer[], decode: Decode): Promise<string[]> {
  const records: string[] = [];
  const bytes = new ByteStream(Readable.from(pieces));
  try {
    for await (const chunk of decode({ name, bytes })) for (const value of chunk.decode()) records.push(toJson(value));
  } catch (error) {
    // The sample may end inside a record.
    if (records.length === 0) throw error;
  }
  return records;
}

/** The pipe's chunks. Once a sample's worth has come, it is read again at once, and must give the same records. */
export async function* checkedAgainstSample({ name, bytes }: FileInput, decode: Decode): AsyncGenerator<Chunk> {
  const [pieces, given]: [Buffer[], string[]] = [[], []];
  let [length, checked] = [0, false];
  async function* copied() {
    for await (const piece of bytes) {
      if (length <= SAMPLE_BYTES) length += pieces[pieces.push(piece) - 1].length;
      yield piece;
    }
  }
  const stream = new ByteStream(copied(), true);

  const check = async () => {
    checked = true;
    if (!stream.hurried || given.length === 0) return;
    const records = await recordsOf(name, pieces, decode);
    const whole = length > SAMPLE_BYTES ? records.slice(0, -1) : records;
    const differs = whole.findIndex((record, index) => index < given.length && record !== given[index]);
    if (differs < 0) return;
    throw new ThalwegError(
      'input',
      `${name}: its first lines came alone, and later ones show that record ${differs + 1} was misread.`,
      'Declare the columns in a schema, and give --delimiter, --decimal or --date-order.',
    );
  };
  const note = (values: unknown[]) => {
    for (const value of values) given.push(toJson(value));
    return values;
  };

  for await (const chunk of decode({ name, bytes: stream })) {
    if (!checked && length > SAMPLE_BYTES) await check();
    yield checked ? chunk : { ...chunk, decode: () => note(chunk.decode()) };
  }
  if (!checked) await check();
}
