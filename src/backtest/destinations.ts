import type { Destination, OutputRecord } from '../connectors/log.ts';
import type { Row } from '../operators/runtime/row.ts';

/** Bound to an output, it has that computed and keeps nothing. */
export const NOWHERE: Destination = {
  description: 'nowhere',
  open: async () => ({ write() {}, prepare: async () => null, publish: async () => {}, close: async () => {} }),
};

/** A destination that gets what `pass` returns. */
export function through(
  destination: Destination,
  pass: (records: readonly OutputRecord[]) => readonly OutputRecord[],
): Destination {
  return {
    description: destination.description,
    async open(options) {
      const writer = await destination.open(options);
      return {
        write(records) {
          const passed = pass(records);
          return passed.length > 0 ? writer.write(passed) : undefined;
        },
        prepare: (last) => writer.prepare(last),
        publish: () => writer.publish(),
        due: () => writer.due?.() ?? false,
        close: () => writer.close(),
      };
    },
  };
}

/** Takes note of an output's rows. Their values may change once it returns. */
export interface Collector {
  add(row: Row): void;
}

export const watched = (destination: Destination, collector: Collector): Destination =>
  through(destination, (records) => {
    for (const record of records) collector.add(record as Row);
    return records;
  });
