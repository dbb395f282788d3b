import { demoOf } from '../../src/generators/catalogue.ts';

/** The first records of each input of a demo. A handful is repeated, so that each partition gets some. */
export async function demoRecords(name: string, most: number) {
  const { params, inputs } = (await demoOf(name)) ?? { inputs: {} };
  const firstOf = (records: Iterable<unknown>) => {
    const some: any[] = [];
    for (const record of records) if (some.push(record) === most) break;
    return some.length < 10 ? Array(5).fill(some).flat() : some;
  };
  return {
    params,
    inputs: Object.fromEntries(Object.entries(inputs).map(([input, generate]) => [input, firstOf(generate(1))])),
  };
}
