// A PostgreSQL table as a transactional sink, by the server's own two-phase commit (PREPARE TRANSACTION).
import { createHash } from 'node:crypto';
import type { Client, QueryConfig } from 'pg';
import { ThalwegError } from '../../base/errors.ts';
import type { TransactionalSink } from '../../dsl/connectors.ts';
import { quoted, statementsFor } from './statements.ts';

export interface PostgresOptions {
  /** The table, or `schema.table`, spelled as it is stored. It must exist. */
  table: string;
  /** The columns of its primary key. With them a row is upserted, and `null` deletes its record's key. */
  key?: string | readonly string[];
  /** A URL, or the settings of the package `pg`. The default is PGHOST, PGUSER and the like. */
  connection?: string | object;
}

/** SQLSTATE: no such prepared transaction. */
const UNDEFINED_OBJECT = '42704';

/** The classes of SQLSTATE that blame a row: cardinality, data, constraints, check options and a trigger's RAISE. */
const ABOUT_THE_ROW = /^(2[1237]|44|P0|42703|54000)/;

/** A cardinality, foreign key, unique or exclusion violation: what rows may cause together, and not in turn. */
const BETWEEN_ROWS = /^(21000|2350[35]|23P01)$/;

const END_HOLDER = `
  SELECT pg_terminate_backend(pid) FROM pg_locks
  WHERE locktype = 'advisory' AND classid = $1 AND objid = $2 AND objsubid = 2 AND pid <> pg_backend_pid()
    AND database = (SELECT oid FROM pg_database WHERE datname = current_database())`;

async function connect(connection: PostgresOptions['connection']): Promise<Client> {
  const { default: pg } = await import('pg').catch((cause) => {
    throw new ThalwegError('usage', 'postgres() needs the package pg.', 'Run "npm install pg".', { cause });
  });
  // A connection that breaks while it rests fails the next query.
  const client = new pg.Client(connection).on('error', () => {});
  await client.connect();
  return client;
}

/** Checks the server and the table, and ends the session of any earlier writer with the same lock. */
async function takeOver(client: Client, table: string, lock: number[]): Promise<void> {
  const { rows } = await client.query('SHOW max_prepared_transactions');
  if (rows[0].max_prepared_transactions === '0') {
    const remedy = 'Set max_prepared_transactions to at least the number of lanes of all such sinks, and restart it.';
    throw new ThalwegError('output', 'PostgreSQL has prepared transactions turned off.', remedy);
  }
  await client.query(`SELECT FROM ${table} LIMIT 0`);
  await client.query(END_HOLDER, lock);
  await client.query('SELECT pg_advisory_lock($1::int, $2::int)', lock);
}

/**
 * A sink that writes each record's fields to a table's columns, exactly once. It needs the package `pg`, and PostgreSQL
 * 13 or later with `max_prepared_transactions` above 0.
 * @example customers.toStream().sink(postgres({ table: 'customers', key: 'id' }))
 */
export function postgres(options: PostgresOptions): () => Promise<TransactionalSink<object | null>> {
  if (typeof options?.table !== 'string') {
    throw new ThalwegError('pipeline', 'postgres() has no table.', "Write postgres({ table: 'NAME' }).");
  }
  const [table, keyColumns] = [options.table.split('.').map(quoted).join('.'), [options.key ?? []].flat()];
  return async () => {
    const client = await connect(options.connection);
    let prefix = '';
    let begun = false;
    const begin = async () => {
      // A deferred constraint would otherwise fail the whole batch at its end, and not the row.
      if (!begun) await client.query('BEGIN; SET CONSTRAINTS ALL IMMEDIATE');
      begun = true;
    };
    const execute = async (statements: readonly QueryConfig[]) => {
      for (const statement of statements) await client.query(statement);
    };

    return {
      async recover(id, keep) {
        // The names of prepared transactions are shared by all of a server's databases.
        const hash = createHash('sha256')
          .update(JSON.stringify([client.database, id]))
          .digest();
        prefix = `thalweg-${hash.toString('hex', 0, 12)}-`;
        await takeOver(client, table, [hash.readUInt32BE(0) >>> 1, hash.readUInt32BE(4) >>> 1]);
        const { rows } = await client.query('SELECT gid FROM pg_prepared_xacts WHERE starts_with(gid, $1)', [prefix]);
        for (const { gid } of rows)
          if (gid !== keep) await client.query(`ROLLBACK PREPARED ${client.escapeLiteral(gid)}`);
      },
      async write(records) {
        const statements = statementsFor(records, table, keyColumns);
        const inTurn = async (cause: NodeJS.ErrnoException) => {
          if (keyColumns.length === 0 || !BETWEEN_ROWS.test(cause.code ?? '')) throw cause;
          await client.query('ROLLBACK TO batch');
          await execute(records.flatMap((record) => statementsFor([record], table, keyColumns)));
        };
        try {
          await begin();
          await client.query('SAVEPOINT batch');
          await execute(statements).catch(inTurn);
          await client.query('RELEASE batch');
        } catch (cause) {
          const { code = '', message } = cause as NodeJS.ErrnoException;
          if (!ABOUT_THE_ROW.test(code)) {
            throw new ThalwegError('output', `PostgreSQL: ${message}.`, 'Check the server, and run again.', { cause });
          }
          await client.query('ROLLBACK TO batch; RELEASE batch');
          throw cause;
        }
      },
      async prepare() {
        await begin();
        const name = prefix + (await client.query('SELECT pg_current_xact_id() AS id')).rows[0].id;
        begun = false;
        await client.query(`PREPARE TRANSACTION '${name}'`);
        return name;
      },
      async commit(name) {
        try {
          await client.query(`COMMIT PREPARED ${client.escapeLiteral(name)}`);
        } catch (cause) {
          if ((cause as NodeJS.ErrnoException).code !== UNDEFINED_OBJECT) throw cause;
          // The name ends in the transaction's id. The server forgets the outcome only of very old ones.
          const { rows } = await client.query('SELECT pg_xact_status($1) AS status', [name.split('-').at(-1)]);
          if ((rows[0].status ?? 'committed') === 'committed') return;
          const problem = `PostgreSQL has rolled back ${name}, so ${options.table} lacks rows that this state counts as written.`;
          throw new ThalwegError('output', problem, 'Empty the table, and start with new state.', { cause });
        }
      },
      close: () => client.end(),
    };
  };
}
