// An Avro object container file, deflated: the one codec that every reader must have.
import { createHash } from 'node:crypto';
import { deflateRawSync } from 'node:zlib';
import { messageOf, preview, ThalwegError } from '../../base/errors.ts';
import { type AvroType, avroType } from '../avro-types.ts';
import type { WholeEncoder } from '../file-format.ts';
import { ValueType } from '../value-type.ts';
import { avroMapping, type Mapping } from './schema.ts';

const BLOCK_BYTES = 256 * 1024;

export function declaredType(schema: unknown): AvroType {
  try {
    return avroType(schema);
  } catch (cause) {
    throw new ThalwegError('pipeline', `The Avro schema is invalid: ${messageOf(cause)}.`, 'Fix it in avro().', {
      cause,
    });
  }
}

function misfit(type: AvroType, value: unknown, cause: unknown): Error {
  let where = messageOf(cause);
  type.isValid(value, {
    errorHook(path: string[], found: unknown, wanted: AvroType) {
      where = `${preview(path.join('.'))} should be ${preview(wanted.schema(), 80)}, but is ${preview(found, 80)}`;
    },
  });
  return new TypeError(`a record does not fit the Avro schema (${where})`, { cause });
}

export function avroEncoder(declared: object | undefined): WholeEncoder {
  const given = declared && declaredType(declared);
  const long = avroType('long');
  return async function* (rows) {
    const { schema, adapt }: Mapping = declared
      ? { schema: declared, adapt: (value) => value }
      : avroMapping(await ValueType.of(rows()));
    const type = given ?? avroType(schema);
    const text = JSON.stringify(schema);
    // The usual marker is random. This one makes the same records give the same bytes.
    const sync = createHash('sha256').update(text).digest().subarray(0, 16);
    const metadata = { 'avro.schema': Buffer.from(text), 'avro.codec': Buffer.from('deflate') };
    yield Buffer.concat([Buffer.from('Obj\x01'), avroType({ type: 'map', values: 'bytes' }).toBuffer(metadata), sync]);

    let block: Buffer[] = [];
    let size = 0;
    const finishBlock = () => {
      const data = deflateRawSync(Buffer.concat(block));
      const bytes = Buffer.concat([long.toBuffer(block.length), long.toBuffer(data.length), data, sync]);
      [block, size] = [[], 0];
      return bytes;
    };
    for await (const some of rows()) {
      for (const row of some) {
        const value = adapt(row);
        try {
          block.push(type.toBuffer(value));
        } catch (error) {
          throw misfit(type, value, error);
        }
        size += block[block.length - 1].length + 1;
        if (size >= BLOCK_BYTES) yield finishBlock();
      }
    }
    if (block.length > 0) yield finishBlock();
  };
}
