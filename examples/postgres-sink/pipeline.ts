// Keeps two PostgreSQL tables, exactly once: every payment, and each account's debt until it is settled.
//
//   npm install pg
//   psql -c 'CREATE TABLE payments (account text, cents bigint, paid_at timestamptz)'
//   psql -c 'CREATE TABLE debts (account text PRIMARY KEY, cents bigint)'
//   thalweg run examples/postgres-sink/pipeline.ts --brokers localhost:9092 --in kafka:payments
//
// The client finds its server in PGHOST, PGUSER and the like. A replay never opens the sinks.
import { from, pipeline, postgres, z } from 'thalweg';

const Payment = z.object({ account: z.string(), cents: z.int(), ts: z.number() });

export default pipeline({
  name: 'postgres-sink',
  description: 'Writes every payment and each open debt to tables, and reports the large payments.',
  flow: () => {
    const payments = from('payments', { schema: Payment, time: 'ts' });
    return {
      large: payments.filter((payment) => payment.cents >= 100_000),
      table: payments
        .map(({ account, cents, ts }) => ({ account, cents, paid_at: new Date(ts) }))
        .sink(postgres({ table: 'payments' })),
      debts: payments
        .keyBy((payment) => payment.account)
        .map((payment) => payment.cents)
        .reduceByKey((a, b) => a + b, { name: 'debts' })
        .map((cents) => (cents === 0 ? null : { cents }))
        .sink(postgres({ table: 'debts', key: 'account' })),
    };
  },
});
