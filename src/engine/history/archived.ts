// `--history`: a topic whose deleted records are read from an archive of it. Both go by the topic's offsets, so marks
// stay plain offsets, and the archive is opened only while a partition's next offset is gone. The topic takes over as
// early as it can, since the last files of an archive that is still being written may be missing some rows.
import { ThalwegError } from '../../base/errors.ts';
import type { ArchiveLog } from '../../connectors/archive/log.ts';
import { isSeveral, OffsetGoneError, type TopicLog } from '../../connectors/kafka/index.ts';
import { openLog } from '../../connectors/locations.ts';
import { offsetAt, type PartitionReader, partOf, type Slice } from '../../connectors/log.ts';
import type { InputSpec } from '../../dsl/plan.ts';
import { type Job, readOptionsOf } from '../launch/job.ts';

interface Origins {
  readonly log: TopicLog;
  openTopic(partition: number, offset: number): PartitionReader;
  archive(): Promise<ArchiveLog>;
}

class HistoryReader implements PartitionReader {
  readonly #origins: Origins;
  readonly #partition: number;
  #next: number;
  #reader: PartitionReader;
  /** While the archive is read: where the topic starts. */
  #earliest: number | undefined;
  #closed = false;

  constructor(origins: Origins, partition: number, from: number) {
    this.#origins = origins;
    this.#partition = partition;
    this.#next = from;
    this.#reader = origins.openTopic(partition, from);
  }

  async read(limit: number): Promise<Slice | undefined> {
    while (!this.#closed) {
      if (this.#earliest !== undefined) return this.#readArchive(limit, this.#earliest);
      try {
        const slice = await this.#reader.read(limit);
        this.#next = slice?.nextOffset ?? this.#next;
        return slice;
      } catch (error) {
        if (!(error instanceof OffsetGoneError)) throw error;
        await this.#turnToArchive(error.earliest);
      }
    }
    return undefined;
  }

  caughtUp(): boolean {
    return this.#earliest === undefined && this.#reader.caughtUp();
  }

  lag(): number | undefined {
    return this.#earliest === undefined ? this.#reader.lag?.() : undefined;
  }

  share(): number | undefined {
    const end = this.#origins.log.ends?.[this.#partition];
    return end ? Math.min(1, this.#next / end) : undefined;
  }

  close(): Promise<void> {
    this.#closed = true;
    return this.#reader.close();
  }

  async #turnToArchive(earliest: number): Promise<void> {
    this.#earliest = earliest;
    await this.#reader.close();
    const archive = await this.#origins.archive();
    const first = archive.firstOffsetOf(this.#partition) ?? Infinity;
    // History begins wherever the archive does, but it has no holes from there on.
    if (this.#next > 0 && first > this.#next) throw this.#gapUntil(Math.min(first, earliest));
    this.#reader = archive.openNear(this.#partition, this.#next);
  }

  async #readArchive(limit: number, earliest: number): Promise<Slice | undefined> {
    const slice = await this.#reader.read(limit);
    if (this.#closed) return undefined;
    if (!slice) throw this.#gapUntil(earliest);
    const [from, until] = [this.#next, Math.min(earliest, this.#origins.log.ends?.[this.#partition] ?? Infinity)];
    const wanted = [...slice.values.keys()].filter((at) => offsetAt(slice, at) >= from && offsetAt(slice, at) < until);
    this.#next = Math.max(from, Math.min(slice.nextOffset, until));
    if (this.#next >= until) {
      void this.#reader.close();
      [this.#earliest, this.#reader] = [undefined, this.#origins.openTopic(this.#partition, this.#next)];
    }
    return { ...partOf(slice, wanted), nextOffset: this.#next, mark: this.#next };
  }

  #gapUntil(offset: number): OffsetGoneError {
    return new OffsetGoneError(`${this.#origins.log.topic} with its history`, this.#partition, this.#next, offset);
  }
}

/** Makes a topic reach back through the archive that the settings name for its input, if they name one. */
export function addHistory({ settings }: Job, spec: InputSpec, log: TopicLog): void {
  const where = settings.history?.[spec.name];
  if (where === undefined) return;
  if (isSeveral(log.topic)) {
    const problem = `The input "${spec.name}" reads several topics, and an archive does not say which of them a record is from.`;
    throw new ThalwegError('usage', problem, 'Leave --history out, or give each topic an input of its own.');
  }
  const openArchive = async () => {
    const opened = await openLog(where, readOptionsOf(spec, settings));
    if ('openNear' in opened) return opened as ArchiveLog;
    const problem = `The history of "${spec.name}", ${where}, is no archive, so its records have no offsets.`;
    throw new ThalwegError(
      'usage',
      problem,
      'Give an archive that was written from the topic, as docs/archives.md shows.',
    );
  };
  let archive: Promise<ArchiveLog> | undefined;
  const topic = { ...log };
  const origins: Origins = {
    log,
    openTopic: (partition, mark) => topic.open(partition, { mark, ended: false }),
    archive: () => (archive ??= openArchive()),
  };
  // It is changed in place, since a log notes in itself the partitions that it gains.
  Object.assign(log, {
    open: (partition, from) =>
      from && typeof from.mark !== 'number'
        ? topic.open(partition, from)
        : new HistoryReader(origins, partition, (from?.mark as number | undefined) ?? 0),
    // A search does not look into the archive: what may be there is read from the start.
    async offsetsAt(place) {
      const [earliest, found] = [await topic.offsetsAt('earliest'), await topic.offsetsAt(place)];
      return found.map((offset, partition) => (offset > earliest[partition] ? offset : 0));
    },
    async glance(partition, from, until) {
      const earliest = (await topic.offsetsAt('earliest'))[partition];
      return topic.glance(partition, Math.max(from, earliest), until > earliest ? until : (log.ends?.[partition] ?? 0));
    },
  } satisfies Partial<TopicLog>);
}
