// One run at a time for an output. The lock is a name that the kernel frees when its process dies, however that happens:
// an abstract socket on Linux, a named pipe on Windows. Elsewhere, and between machines, AppendedFile notices a rival.
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, realpathSync, statSync } from 'node:fs';
import { createServer } from 'node:net';
import { basename, dirname, join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { ThalwegError } from '../base/errors.ts';
import type { Destination } from './log.ts';
import { isS3 } from './schemes.ts';

const NAMESPACES: Record<string, string> = { linux: '\0', win32: '\\\\?\\pipe\\' };

/** The same for every way to spell a path, whether it exists yet or not. */
function realPath(path: string): string {
  return existsSync(path) || dirname(path) === path
    ? realpathSync(path)
    : join(realPath(dirname(path)), basename(path));
}

/** Returns what releases the lock. */
async function lock(where: string): Promise<() => unknown> {
  const namespace = NAMESPACES[process.platform];
  const isDevice = where === '-' || (existsSync(where) && !statSync(where).isFile() && !statSync(where).isDirectory());
  if (namespace === undefined || isDevice || where === '/dev/stdout') return () => {};
  const name = createHash('sha256')
    .update(isS3(where) ? where : realPath(resolve(where)))
    .digest('hex');
  // On Kafka, the instance that wrote the output until now may still be closing it.
  for (let tries = 0; tries < 10; tries++) {
    const server = createServer((socket) => socket.destroy()).unref();
    try {
      await once(server.listen({ path: `${namespace}thalweg-${name}`, exclusive: true }), 'listening');
      return () => once(server.close(), 'close');
    } catch (error) {
      // A sandbox may allow no sockets at all.
      if ((error as NodeJS.ErrnoException).code !== 'EADDRINUSE') return () => {};
      await sleep(50);
    }
  }
  throw new ThalwegError(
    'output',
    `Another run is writing ${where}.`,
    'Wait for it to end, or give this run another output.',
  );
}

/** The lanes of a Kafka run take no lock: Kafka fences them. */
export function exclusive(where: string, destination: Destination): Destination {
  return {
    ...destination,
    async open(options) {
      const release = await lock(where);
      const writer = await destination.open(options).catch(async (error) => {
        await release();
        throw error;
      });
      let closed: Promise<void> | undefined;
      return {
        write: (records) => writer.write(records),
        prepare: (last) => writer.prepare(last),
        publish: () => writer.publish(),
        due: () => writer.due?.() ?? false,
        close: () => (closed ??= writer.close().finally(release)),
      };
    },
  };
}
