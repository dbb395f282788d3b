import { setTimeout as sleep } from 'node:timers/promises';
import { below, seeded } from '../../src/base/random.ts';
import { type Call, startCli } from './cli.ts';

export interface Trial {
  /** Read anew for each start. */
  readonly args: string[];
  call?: Call;
  /** Changes whenever the run has written something. */
  progress(): unknown | Promise<unknown>;
  /** Checks the outputs, once the run has come to its end. */
  verify(): Promise<void>;
}

/**
 * Kills a run with SIGKILL at random moments and starts it again, until it ends. Most kills fall just after some
 * progress, and the others anywhere in start-up or recovery. If it ends before `kills` are used up, a new trial begins.
 */
export async function underKills(kills: number, newTrial: () => Trial | Promise<Trial>): Promise<void> {
  const random = seeded(kills);
  let [left, startUp] = [kills, 0];
  while (left > 0) {
    const trial = await newTrial();
    const { call, progress, verify } = trial;
    for (let ended = false; !ended; ) {
      const [before, began] = [await progress(), performance.now()];
      const run = startCli(trial.args, call);
      if (left > 0) {
        if (startUp > 0 && below(random, 4) === 0) await sleep(startUp * (0.6 + below(random, 40) / 100));
        else {
          while (run.child.exitCode === null && (await progress()) === before) await sleep(5);
          startUp = performance.now() - began;
          await sleep(below(random, 80));
        }
        run.kill();
      }
      const { code, signal, stderr } = await run.exit;
      if (signal === 'SIGKILL') left--;
      else if (code === 0) ended = true;
      else throw new Error(`The run failed with ${code ?? signal}:\n${stderr}`);
    }
    await verify();
  }
}
