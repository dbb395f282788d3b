// An instance's life on Kafka: it finds its generation, runs as a member of that, and ends when that is replaced.

import type { Job } from '../../launch/job.ts';
import { withKafka } from '../../local/topic-run.ts';
import { Counts } from '../../runtime/counts.ts';
import { type Summary, summaryOf } from '../../runtime/summary.ts';
import { runInstance } from '../run-on-kafka.ts';
import { chooseGeneration, noteGeneration } from './choose.ts';
import { type ControlLog, withControl } from './control.ts';
import { deleteRetired, deleteRetiredFolders } from './retire.ts';
import { Role } from './role.ts';

/** Returns undefined where the generation's topics or group went away under it, because it had been retired. */
async function runAs(role: Role, control: ControlLog, number: number) {
  try {
    await role.open();
    return await runInstance(role);
  } catch (error) {
    if (control.state.retired.some((each) => each.number === number)) return undefined;
    throw error;
  } finally {
    role.close();
  }
}

export async function runOnKafka(job: Job): Promise<Summary> {
  const { app, settings, log } = job;
  if ((settings.workers ?? 1) > 1) {
    log({ level: 'warn', message: 'Workers need the command line. Start more instances to use more cores.' });
  }
  const nothing = summaryOf(job, new Counts(), [], { batches: 0, seconds: 0, finished: false });
  return withKafka(job, (kafka) =>
    withControl(kafka, app, async (control) => {
      const number = await chooseGeneration(kafka, job, control);
      if (number === undefined) return nothing;
      await noteGeneration(job, number);
      const role = new Role(kafka, job, control, number);
      const [shadowed, { aborts }] = [role.shadows, control.state];
      if (role.writes && settings.untilEnd) await deleteRetired(kafka, control);
      const summary = (await runAs(role, control, number)) ?? nothing;
      const { live, retired } = control.state;
      const own = retired.find((each) => each.number === number);
      if (!own) return shadowed && settings.untilEnd && !job.stop.aborted ? runOnKafka(job) : summary;
      // Nobody asked for that: the shadow gave up, as an input had grown.
      if (!own.version && control.state.aborts === aborts && settings.upgrade && !job.stop.aborted)
        return runOnKafka(job);
      const why = own.version
        ? `Generation ${live.number} of ${app} has taken over`
        : `The upgrade of ${app} was aborted`;
      log({ level: 'info', message: `${why}, so this instance of generation ${number} ends.` });
      await deleteRetiredFolders(settings.state, control);
      return summary;
    }),
  );
}
