// Whether the input topics still hold what a rebuild needs, and where that starts.
import { ThalwegError } from '../../../base/errors.ts';
import { bindsTopic, type Kafka, sameTopic, type TopicLog } from '../../../connectors/kafka/index.ts';
import { isoTime } from '../../../formats/time/time.ts';
import { latestOf, offsetBefore, timeAt, timesReader } from '../../history/seek.ts';
import type { Job } from '../../launch/job.ts';
import type { InputRole } from '../../plan/traits.ts';
import { type CutPoint, cutPoint } from '../../runtime/input/cut.ts';
import { describeHistory, type UpgradePlan, upgradePlan } from '../../upgrade/plan.ts';
import { timingOf } from '../../upgrade/version.ts';
import { type ApplicationRecord, type RecordedInput, topicsOf } from '../application/application-record.ts';
import { inputsFor, openInput } from '../application/inputs.ts';

/** How many records before a position are looked at for its event time. */
const GLANCE = 64;

export interface HistoryNeed {
  readonly input: string;
  readonly topic: string;
  /** In milliseconds before the live generation's watermark. Infinity is all. */
  readonly back: number;
  /** By partition, where the rebuild starts to read. */
  readonly starts: readonly number[];
  /** There if retention has removed some of it: the event time from which nothing is missing. */
  readonly intactFrom?: number;
}

export interface KafkaUpgrade extends UpgradePlan {
  /** The inputs that stay on their topics, and so go on at the live generation's offsets. */
  readonly inherited: readonly RecordedInput[];
  /** Those of them whose `time` has changed, or that no longer end for `all()`, so that the live generation's watermarks mean nothing. */
  readonly retimed: readonly string[];
  readonly needs: readonly HistoryNeed[];
}

/** The input's topic from its recorded start to its present end. */
export const openHistory = (kafka: Kafka, job: Job, input: RecordedInput): Promise<TopicLog> =>
  openInput(kafka, { ...job, settings: { ...job.settings, untilEnd: true }, log: () => {} }, input);

interface Opened {
  readonly recorded: RecordedInput;
  readonly role: InputRole;
  readonly log: TopicLog;
  readonly earliest: readonly number[];
}

/** The least watermark at a cut. A partition that has given no time holds it at the start of time, unless it is idle. */
function watermarkAt(cut: readonly CutPoint[], inputs: readonly Opened[]): number {
  const watermarks = inputs
    .filter(({ role }) => !role.first)
    .flatMap(({ recorded: { name }, role, log }) =>
      log.partitions
        .map(
          (index) => cut.find(({ input, partition }) => input === name && partition === index) ?? cutPoint(name, index),
        )
        .filter(({ greatest, idle }) => greatest !== null || !idle)
        .map(({ greatest }) => (greatest ?? -Infinity) - (role.spec.grace ?? 0)),
    );
  return watermarks.length > 0 ? Math.min(...watermarks) : -Infinity;
}

/**
 * An estimate of the watermark from the live generation's offsets, for a plan, which reads no state. Partitions that hold
 * nothing to tell it by are left out.
 */
async function estimateWatermark(kafka: Kafka, job: Job, id: string, inputs: readonly Opened[]): Promise<number> {
  let least = Infinity;
  const offsets = await kafka.admin.groupOffsets(id);
  for (const { log, role, earliest } of inputs) {
    for (const [partition, place] of log.layout.places.entries()) {
      const offset = offsets.find((at) => at.topic === place.topic && at.partition === place.partition)?.offset ?? 0;
      const from = Math.max(earliest[partition], offset - GLANCE);
      const slice = from < offset ? await log.glance(partition, from, offset) : undefined;
      const latest = slice ? latestOf(timesReader(role.spec, job.settings)(slice)) : -Infinity;
      if (latest > -Infinity) least = Math.min(least, latest - (role.spec.grace ?? 0));
    }
  }
  return least === Infinity ? -Infinity : least;
}

async function needOf(job: Job, { recorded, role, log, earliest }: Opened, back: number, watermark: number) {
  const [timesOf, since] = [timesReader(role.spec, job.settings), watermark - back];
  // A run of late records misleads a bisection. The broker's index is exact, if times lead it by no more than this.
  const stampedSince = since - (role.spec.maxAhead ?? 0);
  const stamped = stampedSince > 0 ? await log.offsetsAt({ time: stampedSince }) : earliest;
  const starts: number[] = [];
  let intactFrom = -Infinity;
  for (const partition of log.partitions) {
    const first = Math.max(earliest[partition], recorded.starts[partition] ?? 0);
    const bisected = since > -Infinity ? await offsetBefore(log, partition, first, since, timesOf) : first;
    starts.push(Math.min(bisected, Math.max(first, stamped[partition])));
    if (earliest[partition] <= (recorded.starts[partition] ?? 0)) continue;
    // A record that was removed is at most `grace` later than the first one that is left.
    const time = (await timeAt(log, partition, first, timesOf)) + (role.spec.grace ?? 0) + 1;
    intactFrom = Math.max(intactFrom, Math.min(time, Date.now()));
  }
  return { input: recorded.name, topic: log.topic, back, starts, ...(intactFrom > since && { intactFrom }) };
}

/** An input that the call leaves unbound is the topic of its name, which is rarely what an upgrade means. */
async function checkBound(kafka: Kafka, { app, inputTopics }: Job, { name, topic }: RecordedInput): Promise<void> {
  if (topic === name || inputTopics.get(name) !== name || (await kafka.admin.find(name))) return;
  const problem = `${app} reads "${name}" from ${topic}, but here it is the topic ${name}, which Kafka does not have.`;
  throw new ThalwegError('usage', problem, `Bind it as the live instances do: --in ${name}=kafka:${topic}.`);
}

async function needsOf(
  kafka: Kafka,
  job: Job,
  plan: Omit<KafkaUpgrade, 'needs'>,
  watermarkOf: (inputs: readonly Opened[]) => Promise<number>,
): Promise<HistoryNeed[]> {
  const inputs: Opened[] = [];
  try {
    for (const [name, role] of plan.replayed.inputs) {
      const topic = job.inputTopics.get(name);
      if (topic === undefined) continue;
      const known = plan.inherited.find((input) => input.name === name);
      const [input] = known ? [known] : await inputsFor(kafka, { ...job, inputTopics: new Map([[name, topic]]) }, []);
      const log = await openHistory(kafka, job, input);
      const earliest = await log.offsetsAt('earliest');
      // A new input starts with what its topic holds, as at a first start.
      inputs.push({ recorded: known ?? { ...input, starts: earliest }, role, earliest, log });
    }
    const ofStreams = await watermarkOf(inputs.filter(({ role }) => !role.tablesOnly));
    const needs: HistoryNeed[] = [];
    for (const input of inputs) {
      // A table holds no stream back, but its rows expire by its own clock, which may be far behind theirs.
      const watermark = input.role.tablesOnly ? Math.min(ofStreams, await watermarkOf([input])) : ofStreams;
      needs.push(await needOf(job, input, plan.history.get(input.recorded.name) as number, watermark));
    }
    return needs;
  } finally {
    await Promise.all(inputs.map(({ log }) => log.close?.()));
  }
}

/** An input with another binding is read as a new one, so a topic that it keeps would give its rows again. */
function checkRebinding({ inputTopics }: Job, input: RecordedInput): void {
  const binding = inputTopics.get(input.name) ?? input.topic;
  const kept = topicsOf(input).find((topic) => bindsTopic(binding, topic));
  if (binding === input.topic || kept === undefined) return;
  const problem = `An upgrade can't change "${input.name}" from ${input.topic} to ${binding}, since both take in ${kept}.`;
  throw new ThalwegError('usage', problem, 'To add topics, stop all instances and start them once without --upgrade.');
}

/** The names of the inputs for which the job has another timing than is recorded. */
export const changedIn = (part: 'time' | 'wait', job: Job, inputs: readonly RecordedInput[]): string[] =>
  inputs.filter(({ name, timing }) => timing && timing[part] !== timingOf(job, name)[part]).map(({ name }) => name);

/** A table needs only each key's last row, but a stream's rebuild lacks the records that compaction has removed. */
async function compactionWarnings(kafka: Kafka, { replayed }: UpgradePlan, inputs: readonly RecordedInput[]) {
  const warnings: string[] = [];
  for (const input of inputs.filter(({ name }) => replayed.inputs.get(name)?.tablesOnly === false)) {
    for (const topic of topicsOf(input)) {
      // An application may lack the right to see a topic's settings, and needs it for nothing else.
      const config = await kafka.admin.config(topic).catch(() => undefined);
      if (!config?.['cleanup.policy']?.includes('compact')) continue;
      warnings.push(
        `The rebuild reads "${input.name}" as a stream, but the topic ${topic} is compacted. Rebuilt results lack the records that compaction has removed.`,
      );
    }
  }
  return warnings;
}

/** Plans the upgrade of the generation `id` to the job's pipeline. It only reads. */
export async function planOnKafka(
  kafka: Kafka,
  job: Job,
  id: string,
  record: ApplicationRecord,
): Promise<KafkaUpgrade> {
  for (const input of record.inputs) {
    checkRebinding(job, input);
    await checkBound(kafka, job, input);
  }
  const same: RecordedInput[] = [];
  for (const input of record.inputs.filter(({ name, topic }) => job.inputTopics.get(name) === topic)) {
    if (input.layout || sameTopic((await kafka.admin.require(input.topic)).id, input.id)) same.push(input);
  }
  const rebound = new Set(record.inputs.filter((input) => !same.includes(input)).map(({ name }) => name));
  const reopened = same
    .filter(({ name, ends }) => ends && !job.topology.inputs.get(name)?.finite)
    .map(({ name }) => name);
  const inherited = same.map((input) => (reopened.includes(input.name) ? { ...input, ends: undefined } : input));
  const retimed = [...new Set([...changedIn('time', job, inherited), ...reopened])];
  const plan = upgradePlan(job.topology, {
    stored: record.steps,
    rebuild: job.settings.rebuild,
    rebound,
    retimed,
    reopened,
  });
  const needs = await needsOf(kafka, job, { ...plan, inherited, retimed }, (inputs) =>
    estimateWatermark(kafka, job, id, inputs),
  );
  const warnings = [...plan.warnings, ...(await compactionWarnings(kafka, plan, inherited))];
  return { ...plan, inherited, retimed, needs, warnings };
}

/** What a rebuild up to this cut must read. It refuses, as `checkHistory` does, where that is more than the plan foresaw. */
export async function needsAt(kafka: Kafka, job: Job, plan: KafkaUpgrade, cut: readonly CutPoint[]) {
  const needs = await needsOf(kafka, job, plan, async (inputs) => watermarkAt(cut, inputs));
  const told = plan.needs.filter(({ intactFrom }) => intactFrom !== undefined).map(({ input }) => input);
  checkHistory(job, { needs: needs.filter(({ input }) => !told.includes(input)) });
  return needs;
}

export function describeNeed({ input, topic, back, intactFrom }: HistoryNeed): string {
  const need = `The rebuild needs ${describeHistory(back)} of "${input}"`;
  if (intactFrom === undefined) return `${need}, and the topic ${topic} holds that.`;
  const whole =
    back === Infinity
      ? 'Results would be whole only for keys whose first record is after that.'
      : `Results would be whole from ${isoTime(intactFrom + back)} on.`;
  return `${need}, but retention has removed records of ${topic} from before ${isoTime(intactFrom)}. ${whole}`;
}

export function checkHistory({ settings, log }: Job, { needs }: Pick<KafkaUpgrade, 'needs'>): void {
  for (const need of needs.filter(({ intactFrom }) => intactFrom !== undefined)) {
    const remedy = 'Nothing has changed. Accept that with --partial-history, or give an archive with --history.';
    if (!settings.partialHistory) throw new ThalwegError('state', describeNeed(need), remedy);
    log({ level: 'warn', message: describeNeed(need) });
  }
}
