// Deletes the generations that an application no longer needs.
import { existsSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import type { Kafka } from '../../../connectors/kafka/index.ts';
import { deleteApplication, remainsOf } from '../application/reset-application.ts';
import { topicOf } from '../application/topics.ts';
import { folderOf, openStateFolder } from '../changelog/state-folder.ts';
import { isRunning } from './barrier.ts';
import { type ControlLog, generationId } from './control.ts';

/** Deletes the topics and the group of each retired generation that has no instance left. Returns whether all are gone. */
export async function deleteRetired(kafka: Kafka, control: ControlLog): Promise<boolean> {
  for (const { number } of control.state.retired.filter(({ deleted }) => !deleted)) {
    const id = generationId(control.app, number);
    if (await isRunning(kafka, id)) continue;
    const remains = await remainsOf(kafka, id);
    const topics = remains.topics.filter((topic) => topic !== topicOf(control.app, 'application'));
    await deleteApplication(kafka, id, { ...remains, topics });
    await control.revise((state) => ({
      ...state,
      retired: state.retired.map((each) => (each.number === number ? { ...each, deleted: true } : each)),
    }));
  }
  return control.state.retired.every(({ deleted }) => deleted);
}

/** Deletes their folders in a state directory, but for those that an instance still has open. */
export async function deleteRetiredFolders(
  state: string | undefined,
  { app, state: { retired } }: ControlLog,
): Promise<void> {
  for (const id of retired.map(({ number }) => generationId(app, number))) {
    if (state === undefined || !existsSync(folderOf(state, id))) continue;
    const unused = await openStateFolder(state, id).catch(() => undefined);
    await unused?.close();
    if (unused) await rm(folderOf(state, id), { recursive: true, force: true });
  }
}
