// The two ends that the pipelines over sequences share: the columns that they read, and the row that they write.
import { z } from 'zod';
import { duration } from '../../base/duration.ts';
import { markovParams, type RunVerdict } from './markov-chain.ts';

export const sequenceParams = {
  ...markovParams,
  time: z.string().default('ts').describe('The column of event time'),
  grace: duration('5s').describe('How far out of order a row may be'),
};

/** A cell that names something: a customer, a meter, a vendor. */
export const Name = z.union([z.string(), z.number()]);

type Judged<States> = RunVerdict & { value: States; version: string | null };

/** For `map`, after `apply`: a row of `scores`. `ts` is the time of the run's last event. */
export function scoredRun<States, K>(judged: Judged<States>, { key, time }: { key: K; time: number }) {
  const { score, anomaly, value: states, because, version } = judged;
  return { key, ts: time, score, anomaly, states, because, version };
}
