import { ByteWriter, ParquetWriter } from 'hyparquet-writer';
import type { WholeEncoder } from '../file-format.ts';
import { fieldOf, ValueType } from '../value-type.ts';
import { BARE_VALUES, columnOf } from './schema.ts';

/** A row group is held in memory, by this writer and by most readers. */
const GROUP_ROWS = 100_000;
const GROUP_BYTES = 24 * 2 ** 20;

/** Roughly what a value takes in memory. */
function weightOf(value: unknown): number {
  if (typeof value === 'string' || value instanceof Uint8Array) return 32 + value.length;
  if (typeof value !== 'object' || value === null) return 32;
  return Object.values(value).reduce((sum: number, item) => sum + weightOf(item), 32);
}

export const encodeParquet: WholeEncoder = async function* (rows) {
  const type = await ValueType.of(rows());
  const fields = type.isTable && type.fields ? [...type.fields] : undefined;
  const names = fields?.map(([name]) => name) ?? ['value'];
  const columns = fields?.map(([name, field]) => columnOf(name, field)) ?? [columnOf('value', type)];
  const schema = [{ name: 'schema', num_children: columns.length }, ...columns.flatMap((column) => column.elements)];
  const bytes = new ByteWriter();
  const kvMetadata = fields ? undefined : [{ key: BARE_VALUES, value: '1' }];
  const writer = new ParquetWriter({ writer: bytes, schema, kvMetadata });

  const drain = () => {
    const written = new Uint8Array(bytes.getBuffer());
    bytes.index = 0;
    return written;
  };
  let group: unknown[][] = names.map(() => []);
  let weight = 0;
  const finishGroup = async () => {
    const columnData = names.map((name, index) => ({ name, data: group[index], offsetIndex: false }));
    await writer.write({ columnData, rowGroupSize: GROUP_ROWS });
    [group, weight] = [names.map(() => []), 0];
    return drain();
  };

  for await (const some of rows()) {
    for (const row of some) {
      for (const [index, column] of columns.entries()) {
        const cell = column.adapt(fields ? fieldOf(row, names[index]) : row);
        group[index].push(cell);
        weight += weightOf(cell);
      }
      if (group[0].length >= GROUP_ROWS || weight >= GROUP_BYTES) yield finishGroup();
    }
  }
  if (group[0].length > 0) yield finishGroup();
  // Older readers know only this annotation. Set any earlier, it would make the library encode the JSON once more.
  for (const element of writer.schema) if (element.logical_type?.type === 'JSON') element.converted_type = 'JSON';
  await writer.finish();
  yield drain();
};
