// The bytes of the serializers that come with Kafka's Java client.
import { z } from 'zod';
import { preview } from '../base/errors.ts';
import { type Codec, type Format, formatOf } from './format.ts';

/** `inFiles` reads a value back from its JSON, so that a backtest on an archive sees the keys that the topic gave. */
const serde = <V>(codec: Codec<V>, inFiles?: z.ZodType): Format<V> =>
  formatOf({ kind: 'serde', codec: codec as Codec<unknown>, inFiles });

function refuse(value: unknown, wanted: string): never {
  throw new TypeError(`${preview(value, 60)} is no ${wanted}`);
}

function fixed<V>(size: number, name: string, read: (bytes: Buffer) => V, write: (bytes: Buffer, value: V) => unknown) {
  return {
    decode(bytes: Uint8Array) {
      if (bytes.length !== size) throw new TypeError(`Java's ${name} has ${size} bytes, not ${bytes.length}`);
      return read(Buffer.from(bytes));
    },
    encode(value: V) {
      const bytes = Buffer.alloc(size);
      write(bytes, value);
      return bytes;
    },
  };
}

const whole = (value: unknown) =>
  typeof value === 'bigint' || Number.isSafeInteger(value) ? BigInt(value as number) : refuse(value, 'whole number');
const number = (value: unknown) => (typeof value === 'number' ? value : refuse(value, 'number'));
const matching = (pattern: RegExp, name: string) => (value: unknown) =>
  typeof value === 'string' && pattern.test(value) ? value.toLowerCase() : refuse(value, name);
const uuid = matching(/^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i, 'UUID');
const hex = matching(/^([\da-f]{2})*$/i, 'text of hexadecimal digits');

function safe(value: bigint): number {
  if (Number.isSafeInteger(Number(value))) return Number(value);
  throw new RangeError(`${value} is beyond what a number holds exactly: read it with serdes.long()`);
}

function long(): Format<bigint>;
function long(as: 'number'): Format<number>;
function long(as?: 'number'): Format<unknown> {
  const read = (bytes: Buffer) => (as ? safe(bytes.readBigInt64BE()) : bytes.readBigInt64BE());
  const codec = fixed(8, 'Long', read, (bytes, value) => bytes.writeBigInt64BE(whole(value)));
  return serde(codec, as ? undefined : z.coerce.bigint());
}

/**
 * The formats of Java's own serializers, for `keyFormat` or `format`.
 * @example
 * from('clicks', { keyFormat: serdes.long() }).count().to({ keyFormat: serdes.long(), format: serdes.long('number') });
 */
export const serdes = {
  /**
   * `LongSerializer`, as a BigInt, or as a number that rejects what it can't hold.
   * @example serdes.long('number')
   */
  long,
  /**
   * `IntegerSerializer`.
   * @example from('orders', { keyFormat: serdes.integer() })
   */
  integer: (): Format<number> =>
    serde(
      fixed(
        4,
        'Integer',
        (bytes) => bytes.readInt32BE(),
        (bytes, value) => bytes.writeInt32BE(Number(whole(value))),
      ),
    ),
  /**
   * `DoubleSerializer`.
   * @example orders.map((order) => order.amount).to({ format: serdes.double() })
   */
  double: (): Format<number> =>
    serde(
      fixed(
        8,
        'Double',
        (bytes) => bytes.readDoubleBE(),
        (bytes, value) => bytes.writeDoubleBE(number(value)),
      ),
    ),
  /**
   * `UUIDSerializer`, which writes a UUID's text in lower case.
   * @example from('sessions', { keyFormat: serdes.uuid() })
   */
  uuid: (): Format<string> =>
    serde({ decode: (bytes) => uuid(Buffer.from(bytes).toString()), encode: (value) => Buffer.from(uuid(value)) }),
  /**
   * `ByteArraySerializer`: any bytes, as hexadecimal text, which can be a key and sorts as they do.
   * @example from('blobs', { keyFormat: serdes.bytes() })
   */
  bytes: (): Format<string> =>
    serde({ decode: (bytes) => Buffer.from(bytes).toString('hex'), encode: (value) => Buffer.from(hex(value), 'hex') }),
};
