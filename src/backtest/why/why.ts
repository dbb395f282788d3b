// `thalweg why`: opens the history of one output, so that it can be replayed with tracing as often as a question needs.
import type { Plan } from '../../dsl/plan.ts';
import type { Job } from '../../engine/launch/job.ts';
import { type StartOptions, start } from '../../engine/launch/start.ts';
import type { Summary } from '../../engine/runtime/summary.ts';
import { NOWHERE } from '../destinations.ts';
import type { History } from '../history.ts';
import { playback } from '../trials/playback.ts';
import { Recorder } from '../trials/recording.ts';
import { Replays } from './replays.ts';

export async function withReplays<T>(
  plan: Plan,
  output: string,
  options: StartOptions,
  history: History,
  ask: (replays: Replays) => Promise<T>,
): Promise<T> {
  let answer: T | undefined;
  const runner = (bound: Job) =>
    history.open(bound, async (job, range) => {
      const { topology } = job;
      // Standard input and generated data can be read only once.
      const once = new Map([...topology.inputs].filter(([name]) => !job.logs.get(name)?.resumable));
      const recorder = once.size > 0 ? new Recorder() : undefined;
      try {
        const recorded = await recorder?.record({ ...job, topology: { ...topology, inputs: once } }, [topology], range);
        const logs = new Map(job.logs);
        for (const [name, recording] of recorded ?? []) logs.set(name, playback(recording));
        answer = await ask(new Replays({ ...job, logs, probe: undefined }, range));
      } finally {
        recorder?.discard();
      }
      return {} as Summary;
    });
  await start('replay', plan, { ...options, outputs: { [output]: NOWHERE }, lanes: 1, workers: undefined, runner })
    .done;
  return answer as T;
}
