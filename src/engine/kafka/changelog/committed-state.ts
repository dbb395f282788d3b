import { ThalwegError } from '../../../base/errors.ts';
import { connectKafka } from '../../../connectors/kafka/index.ts';
import { Store } from '../../../state/store.ts';
import type { StoredState } from '../../inspect/stored-state.ts';
import type { Job } from '../../launch/job.ts';
import type { Settings } from '../../launch/settings.ts';
import { readRecord } from '../application/application-record.ts';
import { changelogOf } from '../application/topics.ts';
import { liveIdOf } from '../generations/control.ts';
import { Replicas } from './replicas.ts';
import { openStateFolder } from './state-folder.ts';

/** Reads an application's changelog into throw-away stores. It fences nobody, so the application may be running. */
export async function readCommittedState(settings: Settings, app: string, log: Job['log']): Promise<StoredState> {
  const kafka = await connectKafka(settings, { warn: (message) => log({ level: 'warn', message }) });
  const lanes: Store[] = [];
  let replicas: Replicas | undefined;
  const close = async () => replicas?.closeAll();
  try {
    const id = await liveIdOf(kafka, app);
    const record = await readRecord(kafka, id);
    if (!record) throw new ThalwegError('state', `Kafka holds no application ${app}.`, 'Check --app and --brokers.');
    const changelog = await changelogOf(kafka, id, record.changelogId);
    const ends = await kafka.admin.offsets(changelog.topic, 'stable');
    replicas = new Replicas(kafka, changelog, await openStateFolder(undefined, app), log);
    for (const [lane, end] of ends.slice(0, record.lanes).entries()) {
      lanes.push(new Store((await replicas.restore(lane, end)).backend));
    }
    return { app, steps: record.steps, lanes, close };
  } catch (error) {
    await close();
    throw error;
  } finally {
    await kafka.close();
  }
}
