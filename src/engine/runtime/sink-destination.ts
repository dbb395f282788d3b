import { setTimeout as sleep } from 'node:timers/promises';
import { clone } from '../../base/clone.ts';
import { unlessAborted } from '../../base/signals.ts';
import type { Destination } from '../../connectors/log.ts';
import type { StepOf } from '../../dsl/plan.ts';
import { callWithin } from '../../operators/runtime/calls.ts';
import { contextOf, DERIVED, type Row } from '../../operators/runtime/row.ts';
import { explain } from './user-errors.ts';

const NEVER = new AbortController().signal;

/** The same whenever a row is made again, and different for any two rows of one output. */
function idOf({ input, partition, offset, place }: Row): string {
  return `${input.replace(DERIVED, '@')}/${partition}/${offset}${place && `/${encodeURIComponent(place)}`}`;
}

/** A user's sink as an output. It gets each batch before the commit, so a crash may make it get one again. */
export function sinkDestination(name: string, { open, limits }: StepOf<'sink'>, signal: AbortSignal): Destination {
  const attempt = async <T>(during: string, call: () => T | Promise<T>): Promise<T> => {
    try {
      return await call();
    } catch (error) {
      throw explain(error, name, during, 'Check the other system and run again: the batch was not committed.');
    }
  };

  const destination: Destination = {
    description: `the sink ${name}`,
    forLane: () => destination,
    async open() {
      const sink = await attempt('while it opened', () => callWithin(limits, signal, async () => open()));
      let rows: Row[] = [];
      return {
        write(records) {
          for (const row of records) rows.push(row as Row);
        },
        async prepare() {
          const batch = rows;
          rows = [];
          const copy = limits.retries > 0 ? clone : (value: unknown) => value;
          const write = (each: AbortSignal) =>
            sink.write(
              batch.map((row) => ({ ...contextOf(row), value: copy(row.value), id: idOf(row) })),
              each,
            );
          if (batch.length > 0) await attempt(`on ${batch.length} records`, () => callWithin(limits, signal, write));
          return null;
        },
        publish: async () => {},
        // It is called even in a run that was given up, but only waited for as long as a stop may take.
        async close() {
          const closing = Promise.resolve().then(() => sink.close?.());
          const waited = () => unlessAborted(closing, signal).then(() => Promise.race([closing, sleep(250)]));
          await attempt('while it closed', () => callWithin({ ...limits, retries: 0 }, NEVER, waited));
        },
      };
    },
  };
  return destination;
}
