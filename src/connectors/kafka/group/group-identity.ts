// A member's client id names its process. A new instance can then tell that a member on its own machine has died, and
// remove it, instead of waiting for its session to time out. A mistake costs that member a rejoin and nothing more.
import { createHash } from 'node:crypto';
import { readlinkSync } from 'node:fs';
import { hostname } from 'node:os';

/** Containers may share a host name and still not see each other's processes. */
function processNamespace(): string {
  try {
    return readlinkSync('/proc/self/ns/pid');
  } catch {
    return '';
  }
}

const machine = createHash('sha256').update(`${hostname()} ${processNamespace()}`).digest('hex').slice(0, 12);
const prefix = `thalweg-${machine}-`;

export const ownClientId = `${prefix}${process.pid}`;

export const isOfThalweg = (clientId: string): boolean => clientId.startsWith('thalweg-');
export const isOfThisMachine = (clientId: string): boolean => clientId.startsWith(prefix);

export function isOfDeadProcess(clientId: string): boolean {
  const pid = isOfThisMachine(clientId) ? Number(clientId.slice(prefix.length)) : Number.NaN;
  if (!Number.isInteger(pid) || pid <= 0) return false;
  try {
    process.kill(pid, 0); // Signal 0 only asks whether the process exists.
    return false;
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'ESRCH';
  }
}
