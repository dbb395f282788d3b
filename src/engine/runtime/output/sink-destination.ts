// A user's sink as an output. It gets each batch before the commit. A plain sink may get one again after a crash; a
// transactional one prepares it, and the name of the transaction is the mark.
import { setTimeout as sleep } from 'node:timers/promises';
import { clone } from '../../../base/clone.ts';
import { ThalwegError } from '../../../base/errors.ts';
import { unlessAborted } from '../../../base/signals.ts';
import type { Destination, OpenOptions, OutputWriter } from '../../../connectors/log.ts';
import type { Sink, TransactionalSink } from '../../../dsl/connectors.ts';
import type { CallLimits, StepOf } from '../../../dsl/plan.ts';
import { callWithin } from '../../../operators/runtime/calls.ts';
import { contextOf, DERIVED, type Row } from '../../../operators/runtime/row.ts';
import { explain } from '../user-errors.ts';
import { writeAroundRefusals } from './refused-rows.ts';

const NEVER = new AbortController().signal;

export interface SinkBinding extends Pick<StepOf<'sink'>, 'open' | 'limits'> {
  /** `APP/OUTPUT`, which outlasts edits of the pipeline. */
  readonly id: string;
  /** The step and its line, for people. */
  readonly step: string;
}

/** The same whenever a row is made again, and different for any two rows of one output. */
function idOf({ input, partition, offset, place }: Row): string {
  return `${input.replace(DERIVED, '@')}/${partition}/${offset}${place && `/${encodeURIComponent(place)}`}`;
}

function transactional(sink: Sink<unknown>): TransactionalSink<unknown> | undefined {
  const has = ['prepare', 'commit', 'recover'].filter((name) => typeof Reflect.get(sink, name) === 'function');
  if (has.length < 2) return undefined;
  if (has.length === 3) return sink as TransactionalSink<unknown>;
  throw new ThalwegError('pipeline', `the sink has only ${has.join(' and ')}.`, 'Give it prepare, commit and recover.');
}

async function openWriter(binding: SinkBinding, lane: number, options: OpenOptions): Promise<OutputWriter> {
  const { id, step, open, limits } = binding;
  const { mark, refuse, abandon = NEVER } = options;
  const once = { ...limits, retries: 0 };
  const attempt = <T>(during: string, work: () => Promise<T>, remedy = 'Check the other system, and run again.') =>
    work().catch((error) => Promise.reject(explain(error, step, during, remedy)));
  const call = <T>(during: string, within: CallLimits, work: () => Promise<T>) =>
    attempt(during, () => callWithin(within, abandon, work));

  const sink = await call('while it opened', limits, async () => open());
  const twoPhase = await attempt('while it opened', async () => transactional(sink));
  let rows: Row[] = [];
  let prepared = typeof mark === 'string' ? mark : null;

  async function write(batch: readonly Row[], retrying: boolean): Promise<void> {
    // A write that timed out may still take effect, so one that is part of a transaction is not repeated.
    const within = retrying && !twoPhase ? limits : once;
    const copy = within.retries > 0 || refuse ? clone : (value: unknown) => value;
    const records = () => batch.map((row) => ({ ...contextOf(row), value: copy(row.value), id: idOf(row) }));
    await callWithin(within, abandon, (signal) => sink.write(records(), signal));
  }

  const writer: OutputWriter = {
    write(records) {
      for (const row of records) rows.push(row as Row);
    },
    async prepare() {
      const batch = rows;
      rows = [];
      if (batch.length === 0) return prepared;
      await attempt(
        `on ${batch.length} records`,
        () => (refuse ? writeAroundRefusals(batch, write, refuse, abandon) : write(batch, true)),
        `The batch was not committed. Check the other system and run again${refuse ? '' : ', or keep the rows that it refuses aside with --on-error reject'}.`,
      );
      if (!twoPhase) return null;
      prepared = await call('while it prepared', once, async () => {
        const name = await twoPhase.prepare();
        if (typeof name !== 'string') throw new Error('prepare() should give the name of its transaction, as text.');
        return name;
      });
      return prepared;
    },
    async publish() {
      const name = prepared;
      if (twoPhase && name !== null) await call(`while it committed ${name}`, limits, () => twoPhase.commit(name));
      prepared = null;
    },
    // It is called even in a run that was given up, but then hardly waited for.
    async close() {
      const closing = Promise.resolve().then(() => sink.close?.());
      const waited = () => unlessAborted(closing, abandon).then(() => Promise.race([closing, sleep(250)]));
      await attempt('while it closed', () => callWithin(once, NEVER, waited));
    },
  };

  try {
    const recover = async () => twoPhase?.recover(`${id}/${lane}`, prepared ?? undefined);
    await call('while it recovered', limits, recover);
    await writer.publish();
    return writer;
  } catch (error) {
    await writer.close().catch(() => {});
    throw error;
  }
}

export function sinkDestination(binding: SinkBinding, lane = 0): Destination {
  return {
    description: `the sink ${binding.id}`,
    forLane: (each) => sinkDestination(binding, each),
    open: (options) => openWriter(binding, lane, options),
  };
}
