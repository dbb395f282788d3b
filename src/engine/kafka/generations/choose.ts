// Which generation a starting instance belongs to. With `--upgrade` it may have to build that one first.
import { randomUUID } from 'node:crypto';
import { appendFile, mkdir, readFile } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { ThalwegError } from '../../../base/errors.ts';
import { isOfDeadProcess, ownClientId } from '../../../connectors/kafka/group/group-identity.ts';
import type { Kafka } from '../../../connectors/kafka/index.ts';
import type { Job } from '../../launch/job.ts';
import { withKafka } from '../../local/topic-run.ts';
import { describeLanes, describeUpgrade } from '../../upgrade/plan.ts';
import { isVersion, type Version, versionOf } from '../../upgrade/version.ts';
import { readRecord } from '../application/application-record.ts';
import { folderOf } from '../changelog/state-folder.ts';
import { runInstance } from '../run-on-kafka.ts';
import type { Generation } from './barrier.ts';
import { buildGeneration } from './builder.ts';
import { abandoned, type Control, type ControlLog, generationId, numbersIn, withControl } from './control.ts';
import { versionIn } from './cut-over.ts';
import { checkHistory, planOnKafka } from './history.ts';
import { Role } from './role.ts';

/** A builder that has been silent for this long is taken for dead. */
const BUILDER_TIMEOUT = 12_000;

/** The file in a state directory that lists the generations that have run on it: the first only if that had `--upgrade`. */
export const historyFileOf = (state: string, app: string): string => `${folderOf(state, app)}.generations`;

const numbersRunOn = async (state: string, app: string): Promise<number[]> =>
  (await readFile(historyFileOf(state, app), 'utf8').catch(() => '')).split('\n').map(Number);

export async function noteGeneration({ app, settings: { state, upgrade } }: Job, number: number): Promise<void> {
  if (state === undefined || (number === 1 && !upgrade) || (await numbersRunOn(state, app)).includes(number)) return;
  await mkdir(state, { recursive: true });
  await appendFile(historyFileOf(state, app), `${number}\n`);
}

/** Refuses an instance of a generation that has been replaced, which a supervisor may have started again. */
async function checkNotReplaced({ app, settings: { upgrade, state } }: Job, control: ControlLog, wanted: Version) {
  const replaced = control.state.retired.filter(({ version }) => version);
  const earlier = replaced.findLast(({ version }) => version && isVersion(version, wanted));
  if (!earlier || upgrade === 'rollback') return;
  // With --upgrade still in its command, the generation before would otherwise undo the upgrade at each restart.
  const restarted =
    earlier === replaced.at(-1) &&
    earlier.version?.rebuild !== undefined &&
    (state === undefined || (await numbersRunOn(state, app)).includes(earlier.number));
  if (upgrade && !restarted) return;
  const problem = `This is generation ${earlier.number} of ${app}, which generation ${control.state.live.number} has replaced, so it writes nothing.`;
  throw new ThalwegError(
    'state',
    problem,
    `Stop it. To go back to it, start it with --upgrade${restarted ? ' rollback' : ''}.`,
  );
}

/** Runs as one more instance of a generation, until that has read its inputs to their present ends. */
function runToEnd(job: Job, number: number): Promise<unknown> {
  const own = { ...job, probe: undefined, settings: { ...job.settings, lanes: undefined, untilEnd: true } };
  return withKafka(own, (kafka) =>
    withControl(kafka, job.app, (control) => runInstance(new Role(kafka, own, control, number))),
  );
}

/** Claims the next generation and builds it. It does nothing if the control is no longer as it was `seen`. */
async function upgrade(kafka: Kafka, job: Job, control: ControlLog, seen: Control, live: Generation, wanted: Version) {
  const { app, settings, log } = job;
  const plan = await planOnKafka(kafka, job, generationId(app, live.number), live.record);
  checkHistory(job, plan);
  let number = Math.max(...numbersIn(seen)) + 1;
  // Another application may have such a name.
  while (await readRecord(kafka, generationId(app, number))) number++;
  const [builder, lanes] = [`${ownClientId} ${randomUUID()}`, settings.lanes ?? live.record.lanes];
  const next = { number, version: { ...wanted, lanes }, hold: seen.next?.hold ?? settings.upgrade === 'hold', builder };
  if (
    !(await control.revise((state) => (state.revision === seen.revision ? { ...abandoned(state), next } : undefined)))
  )
    return;

  log({
    level: 'info',
    message: `Upgrading ${app} to generation ${number}, with ${describeLanes(lanes)}: ${describeUpgrade(plan)}.`,
  });
  for (const message of plan.warnings) log({ level: 'warn', message });
  const lost = new AbortController();
  control.onChange = () => control.state.next?.builder === builder || lost.abort();
  const stop = AbortSignal.any([job.stop, lost.signal]);
  try {
    const own = { ...job, app: generationId(app, number), settings: { ...settings, lanes }, stop };
    const same = isVersion(versionIn(live.record), { ...wanted, lanes: undefined });
    const runLive = () => runToEnd({ ...job, stop }, live.number);
    await buildGeneration({ kafka, control, job: own, builder, live, plan, runLive: same ? runLive : undefined });
  } catch (error) {
    await control.sync();
    if (!stop.aborted) throw error;
  } finally {
    control.onChange = undefined;
    await control.revise((state) => (state.next?.builder === builder ? abandoned(state) : undefined));
  }
}

/** The number of the instance's generation, or undefined if it was stopped, or its upgrade aborted, before it had one. */
export async function chooseGeneration(kafka: Kafka, job: Job, control: ControlLog): Promise<number | undefined> {
  const { app, settings, stop, log } = job;
  const wanted = versionOf(job);
  const aborts = (await control.sync()).aborts;
  for (let waiting = false, first = true; !stop.aborted; first = false) {
    const seen = await control.sync();
    const { live, next, aborts: abortsNow } = seen;
    const record = await readRecord(kafka, generationId(app, live.number));
    if ((await control.sync()).live.number !== live.number) continue;
    if (!record) return live.number;
    const isLive = isVersion(versionIn(record, live.rebuild), wanted);
    const isNext = next !== undefined && isVersion(next.version, wanted);
    if (isLive && !(isNext && settings.upgrade)) {
      if (first && (settings.upgrade === 'hold' || settings.rebuild?.length)) {
        const message = `Generation ${live.number} of ${app} is this version already, so nothing is held or rebuilt, and this instance joins it.`;
        log({ level: 'info', message });
      }
      return live.number;
    }
    if (isNext && !next.builder) return next.number;
    if (abortsNow !== aborts) {
      log({ level: 'info', message: `The upgrade of ${app} was aborted.` });
      return undefined;
    }
    if (!isNext) await checkNotReplaced(job, control, wanted);
    if (next && !isNext) {
      const problem = `${app} is being upgraded to generation ${next.number}, which is another pipeline or has other settings.`;
      throw new ThalwegError('state', problem, `Wait for that, or end it with "thalweg abort --app ${app}".`);
    }
    if (!next && !settings.upgrade) return live.number;
    const builder = next?.builder?.split(' ')[0];
    if (builder === undefined || isOfDeadProcess(builder) || performance.now() - control.heardAt > BUILDER_TIMEOUT) {
      await upgrade(kafka, job, control, seen, { number: live.number, record }, wanted);
      continue;
    }
    if (!waiting) log({ level: 'info', message: `Another instance is building generation ${next?.number} of ${app}.` });
    waiting = true;
    await sleep(250);
  }
  return undefined;
}
