// The work of `thalweg redrive`.
import { ThalwegError } from '../../base/errors.ts';
import { connectKafka } from '../../connectors/kafka/index.ts';
import { SIDE_OUTPUTS } from '../../dsl/plan-builder.ts';
import { topicOf } from '../../engine/kafka/application/topics.ts';
import { loadPipeline } from '../../engine/launch/load-pipeline.ts';
import { type Redriven, redrive } from '../../engine/redrive/redrive.ts';
import { parseBindings } from '../arguments/bindings.ts';
import { type Flags, settingsOf } from '../arguments/config.ts';
import { counted, print, tell } from '../output/terminal.ts';

export type RedriveFlags = Flags & { only?: 'late' | 'rejected'; step?: string; dryRun?: boolean };

function report({ sent, earlier, derived, gone, foreign }: Redriven, dryRun = false): void {
  for (const [topic, count] of sent)
    print(`${dryRun ? 'Would send' : 'Sent'} ${counted(count, 'message')} back to ${topic}.`);
  if (sent.size === 0) print('There is nothing to send back.');
  if (earlier > 0) print(`An earlier redrive sent ${counted(earlier, 'message')}.`);
  if (derived > 0)
    tell(
      `Left ${counted(derived, 'record')} that came from no one message of a topic, such as a window's result.`,
      'warn',
    );
  if (gone > 0) tell(`Left ${counted(gone, 'record')} whose message the input topic no longer holds.`, 'warn');
  if (foreign > 0) tell(`Left ${counted(foreign, 'record')} from a topic that its input no longer reads.`, 'warn');
}

export async function sendBack(pipeline: string | undefined, flags: RedriveFlags): Promise<void> {
  const app = flags.app ?? (pipeline === undefined ? undefined : (await loadPipeline(pipeline)).name);
  if (app === undefined) throw new ThalwegError('usage', 'No application is named.', 'Give its pipeline, or --app.');
  if (!flags.brokers) throw new ThalwegError('usage', 'No broker is named.', 'Add --brokers HOST:PORT.');
  const given = parseBindings(flags.out, { flag: '--out', pipeline: app, names: SIDE_OUTPUTS, unnamed: flags.only });
  const settings = settingsOf(flags);
  const kafka = await connectKafka(settings);
  try {
    const places: string[] = [];
    for (const name of flags.only ? [flags.only] : (['late', 'rejected'] as const)) {
      const [bound, topic] = [given.get(name) ?? flags.outputs?.[name], topicOf(app, name)];
      if (bound !== undefined) places.push(bound);
      else if (await kafka.admin.describe(topic)) places.push(`kafka:${topic}`);
    }
    report(await redrive(kafka, { app, places, step: flags.step, dryRun: flags.dryRun, settings }), flags.dryRun);
  } finally {
    await kafka.close();
  }
}
