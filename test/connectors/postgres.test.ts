import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import pg from 'pg';
import { from, pipeline, postgres, run, z } from 'thalweg';
import { checkSink } from 'thalweg/testing';
import { describe, expect, it, onTestFinished } from 'vitest';
import { below, seeded } from '../../src/base/random.ts';
import { createTopic, hasKafka, kafkaBrokers, produceRows, uniqueName } from '../support/kafka.ts';
import { underKills } from '../support/kills.ts';
import { LONG } from '../support/long.ts';
import { hasPostgres, startPostgres } from '../support/postgresql.ts';
import { ROOT } from '../support/root.ts';
import { scratch } from '../support/scratch.ts';

async function database(options?: { prepared: number }) {
  const env = await startPostgres(options);
  const connection = { host: env.PGHOST, user: env.PGUSER, database: env.PGDATABASE };
  const client = new pg.Client(connection).on('error', () => {});
  await client.connect();
  onTestFinished(() => client.end());
  return { env, connection, sql: async (text: string) => (await client.query(text)).rows };
}

describe.skipIf(!hasPostgres)('the PostgreSQL sink', () => {
  it('passes the checks for sinks, and writes any values and names as data', async () => {
    const { connection, sql } = await database();
    let tables = 0;
    for (const key of [undefined, 'n']) {
      await checkSink(async () => {
        const table = `rows${tables++}`;
        await sql(`CREATE TABLE ${table} (n int ${key ? 'PRIMARY KEY' : ''}, text text)`);
        return { sink: postgres({ table, key, connection }), stored: () => sql(`SELECT * FROM ${table}`) };
      });
    }

    const sinking = (options: Parameters<typeof postgres>[0], rows: unknown[], settings = {}) => {
      const key = z.tuple([z.string(), z.number()]);
      const flow = () => ({ out: from('in', { key, schema: z.any() }).sink(postgres({ ...options, connection })) });
      return run(pipeline({ name: 'p', flow }), { inputs: { in: rows }, ...settings });
    };
    await sql(`CREATE TABLE "A""b" (shop text, id int, "x; --" bigint CHECK ("x; --" > 0), at timestamptz, raw bytea,
      tags text[], doc jsonb, PRIMARY KEY (shop, id))`);
    const value = { 'x; --': 2n ** 60n, at: new Date(5), raw: Buffer.of(0, 255), tags: ['a,b'], doc: { a: [1] } };
    const changes = [
      { key: ['s', 1], value: { 'x; --': 1 } },
      { key: ['s', 2], value: { 'x; --': 1 } },
      { key: ['s', 3], value: { 'x; --': -1 } },
      { key: ['s', 1], value },
      { key: ['s', 2], value: null },
      { key: ['s', 4], value: { unknown: 1 } },
    ];
    const options = { table: 'public.A"b', key: ['shop', 'id'] };
    await expect(sinking(options, changes).done).rejects.toThrow(/violates check constraint.*\n.*--on-error reject/);
    expect(await sql('SELECT * FROM "A""b"')).toEqual([]);
    const running = sinking(options, changes, { onError: 'reject' });
    const rejected: unknown[] = [];
    for await (const { key } of running.output('rejected')) rejected.push(key);
    expect(rejected).toEqual([
      ['s', 3],
      ['s', 4],
    ]);
    expect(await sql('SELECT * FROM "A""b"')).toEqual([{ ...value, shop: 's', id: 1, 'x; --': String(2n ** 60n) }]);
    await expect(sinking({ table: 'absent' }, changes, { onError: 'reject' }).done).rejects.toThrow(
      /"absent" does not exist/,
    );

    await sql('CREATE TABLE cells (x float8, xs float8[], raws bytea[], at timestamptz)');
    const cells = { x: Number.NaN, xs: [1, -Infinity], raws: [Buffer.of(1, 2)], at: null };
    const unkeyed = (value: object) => sinking({ table: 'cells' }, [{ key: ['s', 1], value }]).done;
    await unkeyed(cells);
    await expect(unkeyed({ at: new Date(Number.NaN) })).rejects.toThrow(/"Invalid Date"/);
    await expect(unkeyed({ ['é'.repeat(32)]: 1 })).rejects.toThrow(/over 63 bytes/);
    expect(await sql('SELECT * FROM cells')).toEqual([cells]);

    // Two rows swap a unique value by way of a third, and a delete gives nothing for a domain that refuses null.
    await sql(`CREATE DOMAIN address AS text NOT NULL;
      CREATE TABLE users (shop text, id int, mail address UNIQUE, PRIMARY KEY (shop, id));
      INSERT INTO users VALUES ('s', 1, 'x'), ('s', 2, 'y'), ('s', 3, 'z')`);
    const mail = (id: number, mail?: string) => ({ key: ['s', id], value: mail ? { mail } : null });
    await sinking({ table: 'users', key: ['shop', 'id'] }, [mail(1, 'w'), mail(2, 'x'), mail(1, 'y'), mail(3)]).done;
    expect(await sql('SELECT mail FROM users ORDER BY id')).toEqual([{ mail: 'y' }, { mail: 'x' }]);

    const sink = await postgres({ table: 'rows0', connection })();
    await sink.recover('lost', undefined);
    const name = await sink.prepare();
    await sink.recover('lost', undefined);
    await expect(sink.commit(name)).rejects.toThrow(/has rolled back/);
    await sink.close?.();
  });

  it.runIf(LONG)('says what to set on a server without prepared transactions', async () => {
    const { connection } = await database({ prepared: 0 });
    const sink = await postgres({ table: 't', connection })();
    await expect(sink.recover('a', undefined)).rejects.toThrow(/\nSet max_prepared_transactions/);
    await sink.close?.();
  });

  const sources = hasKafka ? ['a topic', ...(LONG ? ['a file'] : [])] : ['a file'];
  it.each(sources)(
    'holds each insert, upsert and delete from %s once under kills',
    { timeout: 900_000 },
    async (source) => {
      const { env, sql } = await database();
      await sql(`CREATE TABLE payments (account text, cents bigint, paid_at timestamptz);
      CREATE TABLE debts (account text PRIMARY KEY, cents bigint)`);
      const random = seeded(1);
      const owed = new Map<string, number>();
      const payments = Array.from({ length: 3000 }, (_, index) => {
        const account = `a${below(random, 40)}`;
        const cents = below(random, 3) === 0 ? 0 - (owed.get(account) ?? 0) : 1 + below(random, 99);
        owed.set(account, (owed.get(account) ?? 0) + cents);
        return { account, cents, ts: Date.UTC(2024, 2, 1) + index };
      });
      const cwd = scratch();
      const input = ['--in', 'payments.json'];
      if (source === 'a file') writeFileSync(join(cwd, 'payments.json'), JSON.stringify(payments));
      else {
        const topic = await createTopic(2);
        await produceRows(topic, payments, (_, index) => ({ partition: index % 2 }));
        input.splice(1, 1, `kafka:${topic}`, '--brokers', await kafkaBrokers(), '--until-end');
      }

      await underKills(LONG ? 40 : 4, async () => {
        const app = uniqueName();
        await sql('TRUNCATE payments, debts');
        return {
          args: [
            'run',
            join(ROOT, 'examples/postgres-sink/pipeline.ts'),
            ...input,
            '--app',
            app,
            '--state',
            app,
            '--batch-size',
            '40',
          ],
          call: { cwd, env },
          progress: async () => (await sql('SELECT count(*) FROM payments'))[0].count,
          async verify() {
            expect(
              await sql(
                'SELECT account, cents::int, (1000 * extract(epoch FROM paid_at))::float8 AS ts FROM payments ORDER BY 3',
              ),
            ).toEqual(payments);
            const debts = (await sql('SELECT account, cents::int FROM debts')).map(
              ({ account, cents }) => [account, cents] as const,
            );
            expect(new Map(debts)).toEqual(new Map([...owed].filter(([, cents]) => cents !== 0)));
            expect(await sql('SELECT gid FROM pg_prepared_xacts')).toEqual([]);
          },
        };
      });
    },
  );
});
