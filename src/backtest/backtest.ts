// A replay with questions put to it: score it, sweep it, cross-validate it, compare it.
import { ThalwegError } from '../base/errors.ts';
import type { Plan } from '../dsl/plan.ts';
import { SIDE_OUTPUTS } from '../dsl/plan-builder.ts';
import type { Range } from '../engine/history/range.ts';
import type { Job, LogEvent } from '../engine/launch/job.ts';
import { type StartOptions, start } from '../engine/launch/start.ts';
import type { Summary } from '../engine/runtime/summary.ts';
import { type Compared, type CompareRequest, Comparison } from './compare/comparison.ts';
import { rivalOf } from './compare/rival.ts';
import { type Collector, NOWHERE, watched } from './destinations.ts';
import type { Findings } from './findings.ts';
import type { History } from './history.ts';
import type { Incident } from './labels/incident-file.ts';
import { guarded } from './labels/leaks.ts';
import { runWithin } from './range/narrow.ts';
import { type Budget, meetBudget } from './scoring/budget.ts';
import { type Judging, judge } from './scoring/judge.ts';
import { evaluate, measure } from './scoring/metrics.ts';
import type { RankBy } from './scoring/rank-by.ts';
import { clockOf, pooled, type Reading, ScoreCollector, type Scores } from './scoring/scores.ts';
import type { Labelled } from './scoring/truth.ts';
import { Recorder } from './trials/recording.ts';
import { recordAll, type Variant } from './trials/recordings.ts';
import { played } from './trials/trial.ts';
import { type Setting, Trials } from './trials/trials.ts';

export interface Request {
  /** One, unless it is a sweep. */
  readonly settings: readonly Setting[];
  readonly output: string;
  readonly options: StartOptions & Required<Pick<StartOptions, 'signal' | 'log'>>;
  readonly history: History;
  readonly reading: Reading;
  readonly incidents?: readonly Incident[];
  readonly budget?: Budget;
  readonly sweep?: RankBy;
  /** The figure that the user chose to decide a comparison. */
  readonly rankBy?: RankBy;
  readonly folds?: number;
  readonly compare?: CompareRequest;
  /** What else wants to see the rows, by output. */
  readonly collectors?: ReadonlyMap<string, Collector>;
}

export interface Backtest {
  readonly findings: Findings;
  /** The plan that the findings are of, all of its rows in order of time, and those beside their labels. */
  readonly plan: Plan;
  readonly reading: Reading;
  readonly scores: Scores;
  readonly truth: Labelled | undefined;
  /** The rows that the metrics are of. */
  readonly reported: Labelled | undefined;
  readonly compared: Compared | undefined;
  /** The warnings that the replay lacked records which a live run had. */
  readonly gaps: readonly string[];
}

type Watch = (job: Job) => Iterable<readonly [output: string, collector: Collector]>;

function replayWatched(
  plan: Plan,
  options: StartOptions,
  history: History,
  watch: Watch,
  run?: (job: Job) => Promise<Summary>,
) {
  const runner = (job: Job) =>
    history.open(job, (opened, range) => {
      const destinations = new Map(opened.destinations);
      for (const [name, collector] of watch(opened))
        destinations.set(name, watched(destinations.get(name) ?? NOWHERE, collector));
      return runWithin({ ...opened, destinations }, range, run);
    });
  return start('replay', plan, { ...options, runner }).done;
}

/** The other plan's output of the same name, or else its first. */
function otherVariant({ compare, output }: Request): Variant | undefined {
  const plan = compare?.against;
  return typeof plan === 'object'
    ? { plan, outputs: [plan.outputs.has(output) ? output : [...plan.outputs.keys()][0]] }
    : undefined;
}

/** Many runs have the same things to say. */
function sayingOnce(log: (event: LogEvent) => void): (event: LogEvent) => void {
  const said = new Set<string>();
  return (event) => void (said.has(event.message) || (said.add(event.message) && log(event)));
}

export async function backtest(request: Request): Promise<Backtest> {
  const { settings, output, history, reading, incidents, budget, collectors = new Map() } = request;
  const gaps: string[] = [];
  const log = sayingOnce((event) => {
    if ('gap' in event) gaps.push(event.message);
    request.options.log(event);
  });
  const quiet = Object.fromEntries([output, ...collectors.keys()].map((name) => [name, NOWHERE]));
  const options = { ...request.options, log, outputs: { ...quiet, ...request.options.outputs } };
  const comparison =
    request.compare &&
    (await Comparison.open(request.compare, { settings: options, log, plan: settings[0].plan, output }));
  const labels = reading.label !== undefined || incidents !== undefined || reading.ids !== undefined;
  const warn = (message: string) => log({ level: 'warn', message });
  const judging = (): Judging | undefined =>
    labels ? { output, reading, incidents, range: history.range as Range, warn } : undefined;

  /** Replays one output with the label kept from the models, and gives its rows. */
  const score = async (
    plan: Plan,
    name: string,
    bindings: StartOptions,
    others: Iterable<readonly [string, Collector]>,
    run?: Comparison['run'],
  ) => {
    const guard = guarded(plan, name, reading);
    let scorer: ScoreCollector | undefined;
    const watch: Watch = (job) => {
      scorer = new ScoreCollector(reading, clockOf(job));
      return [[name, scorer], ...others];
    };
    // Other threads would plan the pipeline afresh, with the label in sight.
    const workers = reading.hidden === undefined ? bindings.workers : undefined;
    const summary = await replayWatched(guard.plan, { ...bindings, workers }, history, watch, run);
    guard.check(warn);
    return { summary, scores: pooled([(scorer as ScoreCollector).scores]) };
  };

  const other = otherVariant(request);
  const trials = request.sweep || request.folds ? new Trials({ ...request, options }) : undefined;
  const recorder = trials || other ? new Recorder() : undefined;
  try {
    // 1. Where several runs read the input, it is read and decoded once.
    const outputs = Object.keys(options.outputs).filter((name) => !SIDE_OUTPUTS.includes(name));
    const variants = [...settings.map(({ plan }) => ({ plan, outputs })), ...(other ? [other] : [])];
    const recordings = recorder && (await recordAll(recorder, history, variants, options));

    // 2. The trials choose a setting.
    const tried = recordings && (await trials?.run(recordings, history.range as Range, judging()));
    const { plan } = settings[tried?.index ?? 0];

    // 3. That setting runs for whatever needs the rows themselves.
    let { scores, summary } = tried ?? {};
    if (
      !tried ||
      (!request.folds && (comparison || collectors.size > 0 || Object.keys(request.options.outputs ?? {}).length > 0))
    ) {
      const inputs = recordings && !comparison?.needsTopics ? played(recordings[tried?.index ?? 0]) : options.inputs;
      const others = [...collectors, ...(comparison ? [[output, comparison.ours] as const] : [])];
      const bindings = { ...options, inputs, ...(tried && { workers: undefined }) };
      ({ scores, summary } = await score(plan, output, bindings, others, comparison?.run));
    }
    let theirs: Scores | undefined;
    if (other && comparison && recordings) {
      const [name] = other.outputs;
      const bindings = {
        inputs: played(recordings[settings.length]),
        outputs: { [name]: NOWHERE, rejected: request.options.outputs?.rejected && NOWHERE },
      };
      theirs = (await score(other.plan, name, { ...options, ...bindings }, [[name, comparison.theirs]])).scores;
    }
    if (!scores || !summary?.finished || options.signal.aborted) throw stopped();

    // 4. The figures.
    const rules = judging();
    const truth = rules && judge(scores, rules);
    const reported = tried?.later?.(scores) ?? truth;
    const evaluation = reported && evaluate(reported);
    const rival =
      theirs && rules && other && (tried?.later?.(theirs) ?? judge(theirs, { ...rules, output: other.outputs[0] }));
    const findings: Findings = {
      pipeline: plan.name,
      output,
      ...evaluation,
      budget: budget && meetBudget(truth?.scores ?? scores, budget),
      folds: tried?.folds,
      sweep: tried?.sweep,
      differences: await comparison?.result(history.range as Range),
      rival:
        rival &&
        evaluation &&
        rivalOf(evaluation.metrics, measure(rival), request.compare?.description ?? '', request.rankBy),
      summary,
    };
    return { findings, plan, reading, scores, truth, reported, compared: comparison?.compared, gaps };
  } catch (error) {
    throw options.signal.aborted ? stopped() : error;
  } finally {
    await trials?.close();
    recorder?.discard();
  }
}

const stopped = () =>
  new ThalwegError(
    'input',
    'The backtest was stopped, and its figures would mislead.',
    'Run it again, on a shorter range if need be.',
  );
