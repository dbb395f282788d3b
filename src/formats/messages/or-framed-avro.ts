import { Undecodable } from '../undecodable.ts';
import type { PayloadDecoder, Payloads, SchemaSource } from './message-format.ts';
import { isFramed } from './registry-frame.ts';

const NO_REGISTRY = new Undecodable('it seems to be Avro for a schema registry: give --schema-registry');

/** Reads registry-framed Avro wherever it meets some, and the rest with `decode`. avsc is loaded at the first. */
export function orFramedAvro(
  decode: PayloadDecoder,
  registry: SchemaSource | undefined,
  revive?: (value: unknown) => unknown,
): PayloadDecoder {
  let reader: Promise<(payloads: Payloads, values: unknown[]) => Promise<unknown[]>> | undefined;

  const decodeMixed = async (payloads: Payloads) => {
    const framed = (index: number) => isFramed(payloads, index);
    const values = await decode({
      ...payloads,
      lengths: payloads.lengths.map((size, index) => (framed(index) ? -1 : size)),
    });
    if (!registry) return values.map((value, index) => (framed(index) ? NO_REGISTRY : value));
    reader ??= import('./avro.ts').then(({ frameReader }) => frameReader(registry));
    await (await reader)(payloads, values);
    if (!revive) return values;
    return values.map((value, index) => (framed(index) && !(value instanceof Undecodable) ? revive(value) : value));
  };

  return (payloads) => {
    for (let index = 0; index < payloads.lengths.length; index++) {
      if (isFramed(payloads, index)) return decodeMixed(payloads);
    }
    return decode(payloads);
  };
}
