// One run of a sweep or a cross-validation, on a recording. It is described by plain data, so any thread can do it.
import type { Log } from '../../connectors/log.ts';
import { type Pipeline, planOf } from '../../dsl/pipeline.ts';
import type { Range } from '../../engine/history/range.ts';
import type { Job, LogEvent } from '../../engine/launch/job.ts';
import { loadPipeline } from '../../engine/launch/load-pipeline.ts';
import type { Settings } from '../../engine/launch/settings.ts';
import { start } from '../../engine/launch/start.ts';
import type { Summary } from '../../engine/runtime/summary.ts';
import { NOWHERE, watched } from '../destinations.ts';
import { guarded } from '../labels/leaks.ts';
import { runWithin } from '../range/narrow.ts';
import { clockOf, type Reading, ScoreCollector, type Scores } from '../scoring/scores.ts';
import { type Fold, folded } from './folds.ts';
import { playback } from './playback.ts';
import type { RecordedLog } from './recording.ts';

export interface Trial {
  /** A shipped pipeline's name, or a file's whole path. */
  readonly source: string;
  readonly params: Readonly<Record<string, unknown>>;
  readonly output: string;
  readonly inputs: ReadonlyMap<string, RecordedLog>;
  readonly fold?: Fold;
  readonly range: Range;
  readonly reading: Reading;
  readonly settings: Pick<Settings, 'timeZone' | 'dateOrder' | 'onError' | 'models' | 's3'>;
  /** Whether a bad record of a file is set aside. */
  readonly rejects: boolean;
}

export interface Outcome {
  readonly scores: Scores;
  readonly summary: Summary;
  readonly events: readonly LogEvent[];
}

const pipelines = new Map<string, Promise<Pipeline>>();

export const played = (inputs: ReadonlyMap<string, RecordedLog>): Record<string, Log> =>
  Object.fromEntries([...inputs].map(([name, recorded]) => [name, playback(recorded)]));

export async function runTrial(trial: Trial, signal?: AbortSignal): Promise<Outcome> {
  const { source, output, fold, settings } = trial;
  if (!pipelines.has(source)) pipelines.set(source, loadPipeline(source));
  const planned = planOf((await pipelines.get(source)) as Pipeline, trial.params);
  const { plan: whole, check } = guarded(planned, output, trial.reading);
  const { plan, inputs } = fold
    ? folded(whole, output, trial.inputs, fold)
    : { plan: whole, inputs: played(trial.inputs) };

  const events: LogEvent[] = [];
  let collector: ScoreCollector | undefined;
  const runner = (job: Job) => {
    collector = new ScoreCollector(trial.reading, clockOf(job));
    const destinations = new Map(job.destinations).set(output, watched(NOWHERE, collector));
    return runWithin({ ...job, destinations }, trial.range);
  };
  const outputs = { [output]: NOWHERE, rejected: trial.rejects ? NOWHERE : undefined };
  const log = (event: LogEvent) => void events.push(event);
  const summary = await start('replay', plan, { ...settings, inputs, outputs, signal, log, runner }).done;
  check((message) => log({ level: 'warn', message }));
  return { scores: (collector as ScoreCollector).scores, summary, events };
}
