// What an operator does to an upgrade from outside: looks at its plan, promotes it, or aborts it.
import { setTimeout as sleep } from 'node:timers/promises';
import { ThalwegError } from '../../../base/errors.ts';
import type { Kafka } from '../../../connectors/kafka/index.ts';
import type { Job } from '../../launch/job.ts';
import { type ApplicationRecord, readRecord } from '../application/application-record.ts';
import { isRunning } from './barrier.ts';
import { abandoned, type ControlLog, generationId, withControl } from './control.ts';
import { type KafkaUpgrade, planOnKafka } from './history.ts';
import { deleteRetired } from './retire.ts';

/** How long a command waits for instances to act on what it has asked. */
const WAIT = 30_000;

async function liveOf(kafka: Kafka, { app, state }: ControlLog): Promise<[id: string, record: ApplicationRecord]> {
  const id = generationId(app, state.live.number);
  const record = await readRecord(kafka, id);
  if (record) return [id, record];
  throw new ThalwegError('state', `Kafka holds no application ${app}.`, 'Check --app and --brokers.');
}

async function upgradeOf(kafka: Kafka, control: ControlLog): Promise<number> {
  const { app, state } = control;
  await liveOf(kafka, control);
  if (state.next) return state.next.number;
  const problem = `No upgrade of ${app} is under way. Generation ${state.live.number} is live.`;
  throw new ThalwegError('state', problem, 'Start one with "thalweg run PIPELINE --upgrade hold".');
}

async function within(millis: number, holds: () => Promise<boolean>): Promise<boolean> {
  for (const deadline = performance.now() + millis; !(await holds()); await sleep(200)) {
    if (performance.now() > deadline) return false;
  }
  return true;
}

/** What an upgrade to the job's pipeline would do. It changes nothing. */
export const previewUpgrade = (
  kafka: Kafka,
  job: Job,
): Promise<KafkaUpgrade & { live: number; lanes: number; next?: number }> =>
  withControl(kafka, job.app, async (control) => {
    const [id, record] = await liveOf(kafka, control);
    const { live, next } = control.state;
    return {
      ...(await planOnKafka(kafka, job, id, record)),
      live: live.number,
      lanes: record.lanes,
      next: next?.number,
    };
  });

/** Lets a held upgrade cut over. Returns what has come of it, as a sentence. */
export const promote = (kafka: Kafka, app: string): Promise<string> =>
  withControl(kafka, app, async (control) => {
    const number = await upgradeOf(kafka, control);
    await control.revise((state) =>
      state.next?.number === number ? { ...state, next: { ...state.next, hold: false } } : undefined,
    );
    const running = await isRunning(kafka, generationId(app, number));
    await within(running ? WAIT : 0, async () => (await control.sync()).next?.number !== number);
    if (control.state.live.number === number) return `Generation ${number} of ${app} has taken over.`;
    if (control.state.next?.number !== number) {
      const problem = `Generation ${number} of ${app} was given up before it took over: see its instances' log.`;
      throw new ThalwegError('state', problem, 'If they start the upgrade again, promote that once it is held.');
    }
    return `Generation ${number} of ${app} is promoted, and takes over once its instances have caught up.`;
  });

/** Ends an upgrade and deletes its generation. Returns what has come of it, as a sentence. */
export const abort = (kafka: Kafka, app: string): Promise<string> =>
  withControl(kafka, app, async (control) => {
    let number: number;
    do number = await upgradeOf(kafka, control);
    while (!(await control.revise((state) => state.next && { ...abandoned(state), aborts: (state.aborts ?? 0) + 1 })));
    const deleted = await within(WAIT, () => deleteRetired(kafka, control));
    const fate = deleted ? 'is deleted' : 'is deleted once its instances have ended';
    return `Generation ${number} of ${app} ${fate}. Generation ${control.state.live.number} goes on.`;
  });
