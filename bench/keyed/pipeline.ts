// Jobs whose records can't be combined before they reach their key's state. Keyed.java has the same in Kafka Streams.
import { from, pipeline, z } from 'thalweg';

const Payment = z.object({ id: z.string(), ts: z.number(), amount: z.number(), note: z.string() });
type Payment = z.infer<typeof Payment>;

const payments = (name: string) => from(name, { key: z.string(), schema: Payment, time: 'ts', grace: '10s' });
const both = (a: Payment, b: Payment) => ({ id: a.id, ts: a.ts, first: a.amount, second: b.amount });

const JOBS = {
  join: () => payments('left').join(payments('right'), both, { within: '1m' }),
  table: () => payments('left').join(payments('right').toTable(), both),
  totals: () =>
    payments('left').stateful({
      initial: () => ({ count: 0, sum: 0 }),
      onRecord({ id, ts, amount }, { state }) {
        state.count++;
        state.sum += amount;
        return [{ id, ts, first: state.count, second: state.sum }];
      },
    }),
  profiles: () =>
    payments('left').stateful({
      initial: () => ({ count: 0, sum: 0, note: '' }),
      onRecord({ id, ts, amount, note }, { state }) {
        state.count++;
        state.sum += amount;
        state.note = note;
        return [{ id, ts, first: state.count, second: state.sum }];
      },
    }),
};

export default pipeline({
  name: 'keyed',
  params: { job: z.enum(Object.keys(JOBS) as (keyof typeof JOBS)[]) },
  flow: ({ job }) => ({ results: JOBS[job]() }),
});
