import type { Job } from '../../launch/job.ts';
import type { Restoring } from './lane-replica.ts';

/** A restore that is over sooner than this is not worth a line until its end. */
const EVERY = 2000;

/** How far the restores of this instance have come. */
export class RestoreReport {
  /** In offsets of the changelog, for each lane that is being restored. */
  readonly lanes = new Map<number, { done: number; total: number }>();
  readonly #log: Job['log'];

  constructor(log: Job['log']) {
    this.#log = log;
  }

  async watch<T>(lane: number, restore: (news: Pick<Restoring, 'onRebuild' | 'onProgress'>) => Promise<T>): Promise<T> {
    const began = performance.now();
    let shown = began;
    const onRebuild = (reason: string) =>
      this.#log({
        level: 'warn',
        message: `The local store of lane ${lane} is rebuilt from the changelog: ${reason}.`,
      });
    const onProgress = (done: number, total: number) => {
      this.lanes.set(lane, { done, total });
      if (done === total || performance.now() - shown < EVERY) return;
      shown = performance.now();
      this.#log({ level: 'info', message: `Restoring lane ${lane}: ${Math.floor((100 * done) / total)}%.` });
    };
    try {
      const result = await restore({ onRebuild, onProgress });
      const total = this.lanes.get(lane)?.total ?? 0;
      const took = `${total.toLocaleString('en')} offsets in ${((performance.now() - began) / 1000).toFixed(1)} s`;
      // A store that is up to date has only the marker of its last commit to read.
      if (total > 1) this.#log({ level: 'info', message: `Restored lane ${lane} from the changelog: ${took}.` });
      return result;
    } finally {
      this.lanes.delete(lane);
    }
  }
}
