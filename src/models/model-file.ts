// A published model: one line with the checksum of all that follows, one line of JSON that describes it, and its data.
import { createHash } from 'node:crypto';

const MAGIC = 'thalweg-model';
const MODEL_FILE_FORMAT = 1;

export interface ModelInfo {
  readonly version: string;
  /** The estimator's name for the layout of the data. */
  readonly layout: string;
  readonly perKey: boolean;
  /** How many models it holds: one, or one for each key. */
  readonly keys: number;
  /** Epoch milliseconds. */
  readonly trainedAt: number;
  readonly params: unknown;
  /** Records by input. */
  readonly read: Readonly<Record<string, number>>;
}

export interface ModelFile {
  readonly info: ModelInfo;
  readonly data: Uint8Array;
}

const checksumOf = (bytes: Uint8Array): string => createHash('sha256').update(bytes).digest('hex');

export function encodeModelFile({ info, data }: ModelFile): Uint8Array {
  const body = Buffer.concat([Buffer.from(`${JSON.stringify(info)}\n`), data]);
  return Buffer.concat([Buffer.from(`${MAGIC} ${MODEL_FILE_FORMAT} ${checksumOf(body)}\n`), body]);
}

/** The file, or why it can't be used, as a clause. */
export function decodeModelFile(bytes: Uint8Array): ModelFile | string {
  const file = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  const [heading, format, checksum] = /^thalweg-model (\d+) (\w+)\n/.exec(file.toString('latin1', 0, 128)) ?? [];
  if (heading === undefined) return 'it is damaged, or no model';
  if (Number(format) !== MODEL_FILE_FORMAT) return `it has format ${format}, which needs a later version of Thalweg`;
  const body = file.subarray(heading.length);
  if (checksumOf(body) !== checksum) return 'it is damaged: its checksum does not match';
  const lineEnd = body.indexOf('\n');
  return { info: JSON.parse(body.toString('utf8', 0, lineEnd)), data: body.subarray(lineEnd + 1) };
}
