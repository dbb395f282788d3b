// The history that a replay reads. The first job to open it fixes the range and the topics' ends for all that follow.
import type { Log } from '../connectors/log.ts';
import { type Range, rangeOf } from '../engine/history/range.ts';
import { isTopicLog } from '../engine/history/seek.ts';
import type { Stretch } from '../engine/history/stretch.ts';
import type { Job } from '../engine/launch/job.ts';
import type { Ends } from '../engine/local/topic-run.ts';
import type { Summary } from '../engine/runtime/summary.ts';
import { runWithin } from './range/narrow.ts';

export class History {
  /** There once a job has opened it. */
  range: Range | undefined;
  ends: Ends;
  /** The inputs that have been opened, by name. */
  readonly logs = new Map<string, Log>();
  readonly #stretch: Stretch;

  constructor(stretch: Stretch, ends: Ends = {}) {
    this.#stretch = stretch;
    this.ends = ends;
  }

  /** Hands `work` the job with its topics open. */
  async open<T>(job: Job, work: (job: Job, range: Range) => Promise<T>): Promise<T> {
    const begin = async (opened: Job) => {
      for (const [name, log] of opened.logs) {
        if (!this.logs.has(name)) this.logs.set(name, log);
        if (isTopicLog(log) && log.ends) this.ends = { [name]: log.ends, ...this.ends };
      }
      this.range ??= await rangeOf(opened, this.#stretch);
      return work(opened, this.range);
    };
    if (job.inputTopics.size + job.topics.size === 0) return begin(job);
    const { openTopics, withKafka } = await import('../engine/local/topic-run.ts');
    return withKafka(job, async (kafka) => begin(await openTopics(kafka, job, this.ends)));
  }
}

export const replayStretch = (job: Job, stretch: Stretch): Promise<Summary> =>
  new History(stretch).open(job, runWithin);
