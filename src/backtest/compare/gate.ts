// Holds a replay where the live application stands, until all that follows from the records before has come out.
import type { TopicLog } from '../../connectors/kafka/index.ts';
import { type Log, offsetAt, type PartitionReader, partOf, type Slice } from '../../connectors/log.ts';
import type { Job } from '../../engine/launch/job.ts';
import { runLocally } from '../../engine/local/local-run.ts';
import type { Summary } from '../../engine/runtime/summary.ts';

class Gate {
  isOpen = false;
  #open = () => {};
  readonly #opened = new Promise<void>((resolve) => {
    this.#open = resolve;
  });

  open(): void {
    this.isOpen = true;
    this.#open();
  }

  before(reader: PartitionReader, cut: number): PartitionReader {
    let held: Slice | undefined;
    let waiting = false;
    const read = async (limit: number) => {
      const slice = held ?? (await reader.read(limit));
      held = undefined;
      if (this.isOpen || (slice && slice.nextOffset <= cut)) return slice;
      const indexes = [...(slice?.values.keys() ?? [])];
      const count = indexes.filter((index) => offsetAt(slice as Slice, index) < cut).length;
      if (slice && count > 0) {
        held = partOf(slice, indexes.slice(count));
        return { ...partOf(slice, indexes.slice(0, count)), nextOffset: cut };
      }
      waiting = true;
      await this.#opened;
      return slice;
    };
    return { ...reader, read, caughtUp: () => waiting && !this.isOpen };
  }
}

/** Calls `onPassing` between the rows that the live application must have written, and those that it may have. */
export function runThroughGate(
  job: Job,
  committed: ReadonlyMap<string, readonly number[]>,
  onPassing: () => void,
): Promise<Summary> {
  const [gate, logs] = [new Gate(), new Map(job.logs)];
  for (const name of job.inputTopics.keys()) {
    const log = logs.get(name) as TopicLog;
    const open: Log['open'] = (partition, from) => {
      const place = log.layout.places[partition];
      const [reader, cut] = [log.open(partition, from), committed.get(place.topic)?.[place.partition] ?? 0];
      // An input that feeds all() ends for the live application too.
      const ended = job.topology.inputs.get(name)?.finite && cut >= (log.ends?.[partition] ?? 0);
      return ended ? reader : gate.before(reader, cut);
    };
    logs.set(name, { ...log, open });
  }
  return runLocally({ ...job, logs }, () => {
    onPassing();
    gate.open();
  });
}
