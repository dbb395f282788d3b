// Copies payments into PostgreSQL, each once, however often the process is killed.
//
//   npm install pg
//   psql -c 'CREATE TABLE payments (id text PRIMARY KEY, account text, cents bigint, paid_at timestamptz)'
//   thalweg run examples/postgres-sink/pipeline.ts --brokers localhost:9092 --in kafka:payments
//
// The client finds its server in PGHOST, PGUSER and the like. A replay never opens the sink.
import pg from 'pg';
import { from, pipeline, type Sink, z } from 'thalweg';

const Payment = z.object({ account: z.string(), cents: z.int(), ts: z.number() });

// After a crash the last batch is written again, with the same ids, so the primary key drops the repeats.
const INSERT = `
  INSERT INTO payments (id, account, cents, paid_at)
  SELECT * FROM unnest($1::text[], $2::text[], $3::bigint[], $4::timestamptz[])
  ON CONFLICT (id) DO NOTHING`;

function paymentsTable(): Sink<z.infer<typeof Payment>> {
  const pool = new pg.Pool();
  // The pool replaces a connection that breaks while it rests. A write that fails is retried.
  pool.on('error', (error) => console.error(`PostgreSQL: ${error.message}`));
  return {
    write: (records) =>
      pool.query(INSERT, [
        records.map(({ id }) => id),
        records.map(({ value }) => value.account),
        records.map(({ value }) => value.cents),
        records.map(({ time }) => new Date(time)),
      ]),
    close: () => pool.end(),
  };
}

export default pipeline({
  name: 'postgres-sink',
  description: 'Writes every payment to a table, and reports the large ones.',
  flow: () => {
    const payments = from('payments', { schema: Payment, time: 'ts' });
    return {
      large: payments.filter((payment) => payment.cents >= 100_000),
      table: payments.sink(paymentsTable, { timeout: '30s', retries: 5 }),
    };
  },
});
