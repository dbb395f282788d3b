import { messageOf, ThalwegError } from '../base/errors.ts';
import { HeldElsewhere } from '../engine/inspect/queries.ts';

/** A request that gets no answer, but a status and a reason. */
export class Refusal extends Error {
  readonly status: number;
  readonly holder: string | undefined;

  constructor(status: number, reason: string, holder?: string) {
    super(reason);
    this.status = status;
    this.holder = holder;
  }
}

export function refusalOf(error: unknown): Refusal {
  if (error instanceof Refusal) return error;
  if (error instanceof HeldElsewhere) return new Refusal(421, error.message, error.holder);
  if (error instanceof ThalwegError) return new Refusal(error.code === 'state' ? 503 : 400, error.message);
  return new Refusal(500, messageOf(error));
}
