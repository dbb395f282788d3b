// How the rows of a held shadow differ from those that the live generation writes to the output topics.
import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf, preview } from '../../../base/errors.ts';
import { type Kafka, openTopicLog } from '../../../connectors/kafka/index.ts';
import type { PartitionReader } from '../../../connectors/log.ts';
import { parseJson, toJson } from '../../../formats/json-text.ts';
import { fingerprint } from '../../../state/fingerprint.ts';
import type { Differences } from '../../inspect/probe.ts';
import { type Job, writeOptionsOf } from '../../launch/job.ts';
import { keepsUp } from './cut-over.ts';

/** A row that has found no twin in this time differs. */
const MATCH_WITHIN = 3000;

type Side = 'added' | 'removed';

interface Unmatched {
  readonly side: Side;
  readonly at: number;
  readonly text: string;
  count: number;
}

export interface Compared {
  readonly liveId: string;
  /** Whether this instance runs every lane. If not, it can't tell a live row that is missing from another instance's. */
  alone(): boolean;
}

export class RowComparison {
  /** It is undefined until the shadow has caught up. */
  figures: Differences | undefined;
  readonly #job: Job;
  readonly #compared: Compared;
  readonly #unmatched = new Map<string, Unmatched>();
  readonly #readers: PartitionReader[] = [];
  readonly #outputs = new Set<string>();
  readonly #closed = new AbortController();
  /** Rows from before this time may have had their twins before the comparison began. */
  #countsFrom = 0;

  constructor(kafka: Kafka, job: Job, compared: Compared) {
    this.#job = job;
    this.#compared = compared;
    this.#run(kafka).catch((error) => {
      if (!this.#closed.signal.aborted)
        job.log({ level: 'warn', message: `Rows are no longer compared. ${messageOf(error)}` });
    });
  }

  add(output: string, values: readonly unknown[], side: Side = 'added'): void {
    const figures = this.figures;
    if (!figures || !this.#outputs.has(output)) return;
    for (const value of values) {
      const plain = parseJson(toJson(value ?? null));
      const name = fingerprint([output, plain]);
      const twin = this.#unmatched.get(name);
      if (!twin)
        this.#unmatched.set(name, { side, at: performance.now(), text: `${output} ${preview(plain, 120)}`, count: 1 });
      else if (twin.side === side) twin.count++;
      else {
        figures.same++;
        if (--twin.count === 0) this.#unmatched.delete(name);
      }
    }
  }

  close(): void {
    this.#closed.abort();
    for (const reader of this.#readers) void reader.close();
  }

  async #run(kafka: Kafka): Promise<void> {
    const [job, { liveId }, { signal }] = [this.#job, this.#compared, this.#closed];
    const offsets = async () => JSON.stringify(await kafka.admin.groupOffsets(liveId));
    let before = await offsets();
    for (let round = 0; !(await keepsUp(kafka, job, liveId, round)); round++) before = await offsets();
    const follows: (() => Promise<void>)[] = [];
    for (const [output, topic] of job.topics) {
      if (!job.topology.outputs.includes(output) || topic.includes('{route}')) continue;
      const startAt = await kafka.admin.offsets(topic, 'stable');
      const log = await openTopicLog(kafka, topic, {
        ...writeOptionsOf(job.topology.plan, output, job.settings),
        startAt,
      });
      this.#outputs.add(output);
      follows.push(...log.partitions.map((partition) => () => this.#follow(output, log.open(partition))));
    }
    this.#countsFrom = performance.now() + (before === (await offsets()) ? 0 : MATCH_WITHIN);
    signal.throwIfAborted();
    this.figures = { same: 0, added: 0, removed: 0, examples: {} };
    job.log({
      level: 'info',
      message: `The upgrade has caught up, and is held until "thalweg promote". Its rows are compared from here on.`,
    });
    await Promise.all([...follows.map((follow) => follow()), this.#report(this.figures)]);
  }

  async #follow(output: string, reader: PartitionReader): Promise<void> {
    this.#readers.push(reader);
    for (let slice = await reader.read(1024); slice; slice = await reader.read(1024))
      this.add(output, slice.values, 'removed');
  }

  async #report(figures: Differences): Promise<void> {
    for (let said = JSON.stringify(figures); ; said = JSON.stringify(figures)) {
      await sleep(MATCH_WITHIN, undefined, { signal: this.#closed.signal });
      for (const [name, { side, at, text, count }] of this.#unmatched) {
        if (performance.now() - at < MATCH_WITHIN) break;
        this.#unmatched.delete(name);
        if (at < this.#countsFrom || (side === 'removed' && !this.#compared.alone())) continue;
        figures[side] += count;
        figures.examples[side] = text;
      }
      if (JSON.stringify(figures) !== said) this.#job.log({ level: 'info', message: this.#describe(figures) });
    }
  }

  #describe({ same, added, removed, examples }: Differences): string {
    const like = (side: Side) => (examples[side] ? `, such as ${examples[side]}` : '');
    const live = this.#compared.alone() ? ` ${removed} only in the live one${like('removed')}.` : '';
    return `Rows of the held generation: ${same} are the same as the live ones. ${added} differ or are new${like('added')}.${live}`;
  }
}
