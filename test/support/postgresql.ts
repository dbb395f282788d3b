// A PostgreSQL server of the test's own, on a socket in a temporary folder.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { onTestFinished } from 'vitest';

const DEBIAN = '/usr/lib/postgresql';
const versions = existsSync(DEBIAN) ? readdirSync(DEBIAN).map((version) => join(DEBIAN, version, 'bin')) : [];
const programs = [...versions, ...(process.env.PATH ?? '').split(delimiter)].find((at) =>
  existsSync(join(at, 'initdb')),
);

if (!programs && process.env.CI) throw new Error('This test needs PostgreSQL. Run .ci/install/postgresql.sh.');
if (!programs) console.warn('SKIPPED: the tests on PostgreSQL, since this machine lacks its server.');

export const hasPostgres = programs !== undefined;

const NOBODY = 65534;

/** Returns the environment that a client needs. The server stops when the current test ends. */
export async function startPostgres({ prepared = 20 } = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'thalweg-pg-'));
  // The server refuses to run as root.
  const user = process.getuid?.() === 0 ? { uid: NOBODY, gid: NOBODY } : undefined;
  if (user) chownSync(folder, NOBODY, NOBODY);
  const options = { ...user, cwd: folder, env: { LC_ALL: 'C' } };
  execFileSync(join(programs as string, 'initdb'), ['-D', 'data', '-U', 'test', '-A', 'trust', '--no-sync'], options);

  const server = spawn(
    join(programs as string, 'postgres'),
    ['-D', 'data', '-k', folder, '-h', '', '-F', '-c', `max_prepared_transactions=${prepared}`],
    options,
  );
  const exit = once(server, 'exit');
  onTestFinished(async () => {
    server.kill('SIGQUIT');
    await exit;
    rmSync(folder, { recursive: true, force: true });
  });
  await new Promise((resolve, reject) => {
    let log = '';
    server.stderr.on('data', (text) => {
      log += text;
      if (log.includes('ready to accept connections')) resolve(undefined);
    });
    exit.then(() => reject(new Error(`PostgreSQL did not start:\n${log}`)), reject);
  });
  return { PGHOST: folder, PGPORT: '5432', PGUSER: 'test', PGDATABASE: 'postgres' };
}
