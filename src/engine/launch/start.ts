import { setMaxListeners } from 'node:events';
import type { Observable } from 'rxjs';
import { ThalwegError } from '../../base/errors.ts';
import { type Pipeline, planOf } from '../../dsl/pipeline.ts';
import type { Plan } from '../../dsl/plan.ts';
import type { Backend } from '../../state/backend.ts';
import { Probe } from '../inspect/probe.ts';
import type { Answers, Entries, Selection } from '../inspect/queries.ts';
import { runLocally } from '../local/local-run.ts';
import type { Summary } from '../runtime/summary.ts';
import { type Bindings, bind, checkNames } from './bind.ts';
import { checkSettings } from './check-settings.ts';
import type { Job, LogEvent } from './job.ts';
import { Observed } from './observed.ts';
import type { Settings } from './settings.ts';
import { supervise } from './supervise.ts';

/** The options of `run` and `replay`, and what only the command line and the tests may add. */
export interface StartOptions extends Settings, Omit<Bindings, 'observed'> {
  readonly params?: Readonly<Record<string, unknown>>;
  readonly signal?: AbortSignal;
  readonly log?: (event: LogEvent) => void;
  readonly backend?: Backend;
  readonly training?: boolean;
  readonly probe?: Probe;
  /** Runs the bound job in place of the usual runner, as a replay of a range does. */
  readonly runner?: (job: Job) => Promise<Summary>;
}

export interface Started {
  readonly done: Promise<Summary>;
  stop(): Promise<Summary>;
  output(name: string): Observable<unknown> & AsyncIterable<unknown>;
  read(store: string, selection?: Selection): Promise<Entries>;
  ask(index: string, query: unknown): Promise<Answers>;
}

/** Chooses what commits the job. The lanes, and so the results, are the same in each. */
export async function execute(job: Job): Promise<Summary> {
  const { mode, inputTopics, topics, settings } = job;
  if (inputTopics.size + topics.size === 0) return runLocally(job);
  if (mode === 'run' && (inputTopics.size > 0 || settings.state !== undefined)) {
    return (await import('../kafka/generations/run-generation.ts')).runOnKafka(job);
  }
  return (await import('../local/topic-run.ts')).runBesideKafka(job);
}

/** Starts once the calling code has yielded, so that it can first ask for outputs. A wrong call throws at once. */
export function start(mode: Job['mode'], pipeline: Pipeline<unknown, unknown> | Plan, options: StartOptions): Started {
  const {
    params,
    inputs,
    outputs,
    signal,
    log = () => {},
    backend,
    training,
    probe = new Probe(),
    runner = execute,
    ...settings
  } = options;
  checkSettings(settings);
  const plan = 'steps' in pipeline ? pipeline : planOf(pipeline, params);
  const [stopping, abandoning] = [new AbortController(), new AbortController()];
  setMaxListeners(0, abandoning.signal);
  const observed = new Map<string, Observed>();
  let begun = false;

  const work = async (): Promise<Summary> => {
    begun = true;
    const stop = () => stopping.abort();
    if (signal?.aborted) stop();
    signal?.addEventListener('abort', stop);
    let job: Job | undefined;
    try {
      const watchUntil = mode === 'run' ? abandoning.signal : undefined;
      const served =
        settings.models === undefined
          ? undefined
          : await (await import('../models/published.ts')).serve(plan, settings, log, watchUntil);
      const basis = {
        mode,
        settings,
        backend,
        training,
        probe,
        log,
        versions: served?.versions,
        stop: stopping.signal,
        abandon: abandoning.signal,
      };
      job = await bind(served?.plan ?? plan, { inputs, outputs, observed }, basis);
      for (const message of job.topology.warnings) log({ level: 'warn', message });
      return await supervise(job, runner, { probe, stopping, abandoning });
    } finally {
      signal?.removeEventListener('abort', stop);
      probe.close();
      abandoning.abort();
      await Promise.allSettled([...(job?.logs.values() ?? [])].map((each) => each.close?.()));
    }
  };

  const done = Promise.resolve().then(work);
  const endAll = (failure?: { error: unknown }) => {
    for (const each of observed.values()) each.end(failure);
  };

  return {
    done,
    stop() {
      stopping.abort();
      return done;
    },
    read: async (store, selection) => (await import('../inspect/queries.ts')).readEntries(probe, store, selection),
    ask: async (index, query) => (await import('../inspect/queries.ts')).askIndex(probe, index, query),
    output(name) {
      checkNames(plan, 'output', [name]);
      if (!observed.has(name)) {
        const remedy = 'Call output() right after run() or replay(), before any await.';
        if (begun) throw new ThalwegError('usage', `The run has begun without the output "${name}".`, remedy);
        if (observed.size === 0)
          done.then(
            () => endAll(),
            (error) => endAll({ error }),
          );
        observed.set(name, new Observed(abandoning.signal));
      }
      return (observed.get(name) as Observed).values();
    },
  };
}
