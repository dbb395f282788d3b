import path from 'node:path';
import { ThalwegError } from '../../../base/errors.ts';
import type { Destination, Mark, OpenOptions, OutputWriter } from '../../../connectors/log.ts';
import type { Row } from '../../../operators/runtime/row.ts';
import type { Keyspace } from '../../../state/keyspace.ts';
import type { Store } from '../../../state/store.ts';
import type { Settings } from '../../launch/settings.ts';
import { fitted } from './oversized-records.ts';
import { refusedRow } from './side-records.ts';

/** What a store holds of an output. It is a stored format. */
interface Written {
  readonly description: string;
  readonly mark: Mark;
}

function checkBinding(name: string, { description }: Destination, written: Written | undefined): void {
  if (!written || written.mark === null || path.resolve(written.description) === path.resolve(description)) return;
  throw new ThalwegError(
    'state',
    `The state belongs to a run that wrote "${name}" to ${written.description}, not to ${description}.`,
    'Bind the output as before, or start with empty state.',
  );
}

/** The open destinations of a run or a lane. Their marks go to its store, and so into its commits. */
export class Outputs {
  readonly #marks: Keyspace<Written>;
  readonly #open = new Map<string, { description: string; writer: OutputWriter }>();
  readonly #refused: Row[] = [];

  private constructor(store: Store) {
    this.#marks = store.keyspace('@output', 'marks');
  }

  /** Undoes what came after the store's last commit, and publishes what that commit staged. */
  static async open(
    destinations: ReadonlyMap<string, Destination>,
    store: Store,
    durable: boolean,
    { onError }: Settings,
  ): Promise<Outputs> {
    const outputs = new Outputs(store);
    for (const [name, destination] of destinations) checkBinding(name, destination, outputs.#marks.get(name));
    try {
      for (const [name, destination] of destinations) {
        const mark = outputs.#marks.get(name)?.mark ?? undefined;
        const writer = await destination.open({ mark, durable, refuse: outputs.#refusalOf(name, onError) });
        outputs.#open.set(name, { description: destination.description, writer });
      }
    } catch (error) {
      await outputs.close().catch(() => {});
      throw error;
    }
    return outputs;
  }

  #refusalOf(name: string, onError: Settings['onError']): OpenOptions['refuse'] {
    if (name === 'late' || name === 'rejected') {
      return (record, error, room) => {
        if (room === undefined) throw error;
        return fitted(record, room);
      };
    }
    if (onError !== 'reject') return undefined;
    return (record, error) => {
      this.#refused.push(refusedRow(name, record as Row, error));
      return [];
    };
  }

  /** The records that its outputs have refused since the last call, as rows of `rejected`. */
  takeRefused(): Row[] {
    return this.#refused.splice(0);
  }

  /** Whether one of them wants a commit though nothing was written. */
  get due(): boolean {
    return [...this.#open.values()].some(({ writer }) => writer.due?.());
  }

  /** Rows of outputs that are not open here are passed over. */
  async write(rows: ReadonlyMap<string, readonly Row[]>): Promise<void> {
    for (const [name, records] of rows) await this.#open.get(name)?.writer.write(records);
  }

  /** Comes before `store.changes()`. `rejected` has a turn of its own, since a sink refuses rows only now. */
  async prepare(last: boolean, which: 'results' | 'rejected'): Promise<void> {
    for (const [name, { description, writer }] of this.#open) {
      if ((name === 'rejected') !== (which === 'rejected')) continue;
      const mark = await writer.prepare(last);
      if (JSON.stringify(mark) !== JSON.stringify(this.#marks.get(name)?.mark ?? null)) {
        this.#marks.set(name, { description, mark: structuredClone(mark) });
      }
    }
  }

  async publish(): Promise<void> {
    for (const { writer } of this.#open.values()) await writer.publish();
  }

  async close(): Promise<void> {
    const closed = await Promise.allSettled([...this.#open.values()].map(({ writer }) => writer.close()));
    for (const result of closed) if (result.status === 'rejected') throw result.reason;
  }
}
