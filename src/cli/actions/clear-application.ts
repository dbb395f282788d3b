import { rm } from 'node:fs/promises';
import path from 'node:path';
import { ThalwegError } from '../../base/errors.ts';
import { openFileState } from '../../engine/inspect/stored-state.ts';
import { foldersIn, openStateFolder } from '../../engine/kafka/changelog/state-folder.ts';
import { loadPipeline } from '../../engine/launch/load-pipeline.ts';
import { localFolder } from '../../engine/local/local-state.ts';
import { type Flags, settingsOf } from '../arguments/config.ts';
import { confirmed } from '../output/confirm.ts';
import { print } from '../output/terminal.ts';

/** Things to delete, as lines for people, and their deletion. */
interface Doomed {
  readonly lines: readonly string[];
  readonly note?: string;
  delete(): Promise<void>;
  close?(): Promise<void>;
}

const folder = (where: string, note?: string): Doomed => ({
  lines: [`the folder ${where}`],
  note,
  delete: () => rm(where, { recursive: true, force: true }),
});

async function onKafka(app: string, flags: Flags): Promise<Doomed> {
  const { connectKafka } = await import('../../connectors/kafka/index.ts');
  const { checkStopped, deleteApplication, remainsOf } = await import(
    '../../engine/kafka/application/reset-application.ts'
  );
  const kafka = await connectKafka(settingsOf(flags));
  try {
    const { generationId, numbersIn, withControl } = await import('../../engine/kafka/generations/control.ts');
    // The first generation goes last, since its record's topic names the others.
    const numbers = await withControl(kafka, app, ({ state }) => numbersIn(state).sort((a, b) => b - a));
    const all = await Promise.all(
      numbers.map(async (number) => {
        const id = generationId(app, number);
        return { id, ...(await remainsOf(kafka, id)) };
      }),
    );
    // Without a topic of ours, a group of that name is someone else's.
    const generations = all.filter(({ topics }) => topics.length > 0);
    if (generations.length === 0) return { lines: [], delete: async () => {}, close: () => kafka.close() };
    for (const { id } of generations) await checkStopped(kafka, id);
    const outputs = [...new Set(generations.flatMap((each) => each.outputs))];
    const kept = outputs.length > 0 ? ` (${outputs.join(', ')})` : '';
    return {
      lines: generations.flatMap(({ id, topics }) => [
        ...topics.map((topic) => `the topic ${topic}`),
        `the consumer group ${id}, with its offsets`,
      ]),
      note: `Output topics${kept} keep what they hold, and the next run writes it to them again.`,
      async delete() {
        for (const remains of generations) await deleteApplication(kafka, remains.id, remains);
      },
      close: () => kafka.close(),
    };
  } catch (error) {
    await kafka.close();
    throw error;
  }
}

/** Opening each store proves that no run is using it. */
async function onDisk(state: string, app: string, ofFiles: boolean, flags: Flags): Promise<Doomed[]> {
  const caches = await foldersIn(state, app);
  if (caches.length > 0 && !flags.brokers && !ofFiles) {
    const problem = `The state of ${app} is in Kafka, and ${caches[0]} is only a copy of it.`;
    throw new ThalwegError('usage', problem, 'Add --brokers HOST:PORT.');
  }
  if (ofFiles) return [folder(localFolder(state), 'Output files stay until the next run replaces them.')];
  for (const cache of caches.filter((each) => !each.endsWith('.generations'))) {
    await (await openStateFolder(path.dirname(cache), path.basename(cache).slice('kafka-'.length))).close();
  }
  return caches.map((cache) => folder(cache));
}

export async function clearApplication(pipeline: string | undefined, flags: Flags & { yes?: boolean }): Promise<void> {
  const { state, brokers, brokersAsked } = flags;
  if (state === undefined && !brokers) {
    const remedy = 'Give --state DIR for a run on files, or --brokers for an application on Kafka.';
    throw new ThalwegError('usage', 'No state is named.', remedy);
  }
  const files = state === undefined || brokersAsked ? undefined : await openFileState(state);
  await files?.close();
  const app = flags.app ?? (pipeline === undefined ? files?.app : (await loadPipeline(pipeline)).name);
  if (app === undefined) throw new ThalwegError('usage', 'No application is named.', 'Give its pipeline, or --app.');
  if (files && files.app !== app && !brokers) {
    const problem = `The state in ${state} belongs to ${files.app}, not to ${app}.`;
    throw new ThalwegError('state', problem, `Nothing was deleted. To delete it, add --app ${files.app}.`);
  }

  // Brokers that only the environment or the config file names do not widen the reset of a run on files.
  const ofFiles = files?.app === app;
  const local = state === undefined ? [] : await onDisk(state, app, ofFiles, flags);
  const doomed = brokers && !ofFiles ? [await onKafka(app, flags), ...local] : local;
  try {
    const lines = doomed.flatMap((each) => each.lines);
    if (lines.length === 0) return print(`${app} has no state, so there is nothing to delete.`);
    const notes = doomed.flatMap((each) => each.note ?? []);
    print([`A reset of ${app} deletes:`, ...lines.map((line) => `  ${line}`), ...notes].join('\n'));
    if (!flags.yes && !(await confirmed('Delete it?')))
      throw new ThalwegError('usage', 'Nothing was deleted.', 'To delete it, add --yes.');
    for (const each of doomed) await each.delete();
    print(`Deleted. The next run of ${app} reads its inputs from the start.`);
  } finally {
    for (const each of doomed) await each.close?.();
  }
}
