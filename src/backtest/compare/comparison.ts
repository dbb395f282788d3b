// A comparison from its first look at the other side to its result.

import { ThalwegError } from '../../base/errors.ts';
import { END_OF_TIME } from '../../base/values.ts';
import type { TopicLog } from '../../connectors/kafka/index.ts';
import { topicAt } from '../../connectors/schemes.ts';
import type { Plan, PlanStep } from '../../dsl/plan.ts';
import type { Range } from '../../engine/history/range.ts';
import { latestOf } from '../../engine/history/seek.ts';
import { type Job, writeOptionsOf } from '../../engine/launch/job.ts';
import { runLocally } from '../../engine/local/local-run.ts';
import type { Summary } from '../../engine/runtime/summary.ts';
import { isWithin } from '../range/narrow.ts';
import { type Change, type Differences, differences } from './differences.ts';
import { runThroughGate } from './gate.ts';
import type { Live } from './live.ts';
import { likeResults, readResults } from './result-file.ts';
import { type Entry, isRunningResult, Side } from './side.ts';

export interface CompareRequest {
  /** For people. */
  readonly description: string;
  /** A plan that runs on the same records, or a place with rows: a file, or `kafka:TOPIC`. */
  readonly against: Plan | string;
  readonly by?: readonly string[];
  readonly ignore?: readonly string[];
  /** Whether to keep what a repair needs. */
  readonly repairing?: boolean;
}

/** Every difference, the fields by which rows were paired, and all rows of the live topic. */
export interface Compared {
  readonly changes: readonly Change[];
  readonly by: readonly string[];
  readonly theirs: readonly Entry[];
}

export interface ComparisonResult extends Differences {
  against: string;
  /** The fields by which rows were paired. */
  by: readonly string[];
}

type Basis = Pick<Job, 'settings' | 'log'> & { plan: Plan; output: string };

export class Comparison {
  readonly ours = new Side();
  /** Filled by the caller, where the other side is a plan. */
  readonly theirs = new Side();
  /** For a repair, once there is a result. */
  compared: Compared | undefined;
  readonly #request: CompareRequest;
  readonly #basis: Basis;
  #stored: readonly Entry[] | undefined;
  #live: Live | undefined;
  #gated = false;

  private constructor(request: CompareRequest, basis: Basis) {
    this.#request = request;
    this.#basis = basis;
    this.ours.keepsRecords = request.repairing === true;
  }

  /** A topic is read before the replay fixes the ends of its inputs, so that it holds nothing from beyond them. */
  static async open(request: CompareRequest, basis: Basis): Promise<Comparison> {
    const [comparison, { against }, { plan, output, settings }] = [new Comparison(request, basis), request, basis];
    const options = writeOptionsOf(plan, output, settings);
    if (typeof against !== 'string') return comparison;
    const topic = topicAt(against);
    if (topic !== undefined) {
      if (!settings.brokers)
        throw new ThalwegError('usage', `${against} is a topic, but no broker is named.`, 'Add --brokers HOST:PORT.');
      const [{ withKafka }, { readLive }] = [
        await import('../../engine/local/topic-run.ts'),
        await import('./live.ts'),
      ];
      comparison.#live = await withKafka(basis, (kafka) =>
        readLive(kafka, settings.app ?? plan.name, topic, options, request.repairing),
      );
    } else comparison.#stored = await readResults(against, options);
    return comparison;
  }

  /** Whether our side must read the topics themselves, to tell which of its rows the live application owes. */
  get needsTopics(): boolean {
    return this.#live?.committed !== undefined;
  }

  readonly run = (job: Job): Promise<Summary> => {
    const committed = this.#live?.committed;
    const logs = [...job.inputTopics.keys()].map((name) => job.logs.get(name) as TopicLog);
    const isRead = ({ layout }: TopicLog) => layout.places.some(({ topic }) => committed?.has(topic));
    this.#gated = logs.length > 0 && logs.every(isRead);
    if (!committed || !this.#gated) return runLocally(job);
    return runThroughGate(job, committed, () => {
      this.ours.open = true;
    });
  };

  #liveEntries({ entries }: Live, range: Range): readonly Entry[] {
    // A message's timestamp is its row's time, but a result of all() gets the clock's.
    const timeless = this.ours.entries.some(({ time = 0 }) => time >= END_OF_TIME - 1);
    if (!this.#gated) {
      const latest = latestOf(entries.map(({ time = 0 }) => time));
      for (const entry of this.ours.entries)
        entry.open = (entry.time ?? 0) >= latest && !(timeless && entries.length > 0);
      const message =
        `No application "${this.#basis.settings.app ?? this.#basis.plan.name}" is running or at rest between these topics, ` +
        `so rows from the latest time in ${this.#request.description} on count as still open. Check --app.`;
      this.#basis.log({ level: 'warn', message });
    }
    return timeless ? entries : entries.filter(({ time = 0 }) => isWithin(time, range));
  }

  async result(range: Range): Promise<ComparisonResult> {
    const [{ against, description, by: given, ignore = [] }, { plan, output, settings }] = [this.#request, this.#basis];
    const running = isRunningResult(plan.outputs.get(output) as PlanStep);
    const { fields, holdsKey } = (this.ours.entries.length > 0 ? this.ours : this.theirs).identity(running);
    const keyed = !given && !holdsKey && this.ours.entries.some(({ key }) => key !== '');
    if (running && keyed && this.#stored) {
      const problem = `The last row of each key counts, but no field of the rows in ${description} holds the key.`;
      throw new ThalwegError('usage', problem, 'Name the fields that tell the rows apart with --compare-by.');
    }
    const theirs = this.#live ? this.#liveEntries(this.#live, range) : (this.#stored ?? this.theirs.entries);
    const options = writeOptionsOf(plan, output, settings);
    const ours = this.#stored ? await likeResults(this.ours.entries, against as string, options) : this.ours.entries;
    const by = (given ?? fields).filter((field) => !ignore.includes(field));
    const changes: Change[] = [];
    if (this.#request.repairing) this.compared = { changes, by, theirs: this.#live?.entries ?? [] };
    return {
      against: description,
      by,
      ...differences(
        theirs,
        ours,
        { by, byKey: keyed && !this.#stored, running, ignore },
        (change) => this.compared && changes.push(change),
      ),
    };
  }
}
