import type { Destination } from '../../connectors/log.ts';

/**
 * Tells a destination when a stop gives up the open batch. Without state no later run will finish its files, so they
 * are finished with the rows that they have: a JSON array gets its bracket, and a Parquet file appears.
 */
export function abandonable(destination: Destination, abandon: AbortSignal): Destination {
  const { description, forLane } = destination;
  return {
    description,
    forLane: forLane && ((lane) => abandonable(forLane.call(destination, lane), abandon)),
    async open(options) {
      const writer = await destination.open({ abandon, ...options });
      let ended = false;
      return {
        write: (records) => writer.write(records),
        prepare(last) {
          ended = last;
          return writer.prepare(last);
        },
        publish: () => writer.publish(),
        due: () => writer.due?.() ?? false,
        async close() {
          try {
            if (abandon.aborted && !options.durable && !ended) await writer.prepare(true).then(() => writer.publish());
          } finally {
            await writer.close();
          }
        },
      };
    },
  };
}
