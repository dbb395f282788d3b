// Finds the rows that a sink refuses, by halving a batch that failed.
import { ThalwegError } from '../../../base/errors.ts';
import type { OpenOptions } from '../../../connectors/log.ts';
import type { Row } from '../../../operators/runtime/row.ts';

/** So many refusals, with no row taken, point to the other system rather than to the rows. */
const OUTAGE = 32;

/** A time-out or an error of the network, which says nothing about the rows. */
function isOutage(error: unknown): boolean {
  if (typeof error !== 'object' || error === null) return false;
  const { code, name, cause } = error as NodeJS.ErrnoException;
  const ofNetwork = /^(E(CONN\w+|PIPE|TIMEDOUT|NOTFOUND|AI_AGAIN|(HOST|NET)(UNREACH|DOWN))|UND_ERR_\w+)$/.test(
    code ?? '',
  );
  return ofNetwork || name === 'TimeoutError' || error instanceof ThalwegError || isOutage(cause);
}

/** Writes the batch in order. A row that fails on its own, after any retries, is refused. */
export async function writeAroundRefusals(
  batch: readonly Row[],
  write: (rows: readonly Row[], retrying: boolean) => Promise<void>,
  refuse: NonNullable<OpenOptions['refuse']>,
  abandon: AbortSignal,
): Promise<void> {
  let [taken, refused] = [0, 0];
  async function writePart(rows: readonly Row[]): Promise<void> {
    try {
      await write(rows, rows === batch || rows.length === 1);
      taken += rows.length;
    } catch (error) {
      if (abandon.aborted || isOutage(error)) throw error;
      if (rows.length > 1) {
        await writePart(rows.slice(0, rows.length >> 1));
        await writePart(rows.slice(rows.length >> 1));
      } else if (++refused === OUTAGE && taken === 0) throw error;
      else refuse(rows[0], error);
    }
  }
  await writePart(batch);
}
