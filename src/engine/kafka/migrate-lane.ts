// Migrates a lane that has been restored, before it runs. Its commits are fenced as those of transaction.ts are, and
// standbys and later holders get the result through the changelog.
import type { Assignment } from '../../connectors/kafka/group/group-protocol.ts';
import { DoubtError } from '../../connectors/kafka/index.ts';
import { Store } from '../../state/store.ts';
import { migrateLanes } from '../upgrade/migrate.ts';
import type { Instance, KafkaLane } from './kafka-lane.ts';

export interface Membership {
  /** This instance's place in the group. It throws once the lane is no longer its own. */
  member(): Assignment;
  /** Resolves once the coordinator has said that `member` stands. */
  confirm(): Promise<void>;
}

/** Returns whether it has appended to the changelog. */
export async function migrateLane(
  { job, kafka, application }: Instance,
  index: number,
  { replica, writer }: Pick<KafkaLane, 'replica' | 'writer'>,
  group: Membership,
): Promise<boolean> {
  let appended = false;
  await migrateLanes(job.topology, application.steps, [new Store(replica.backend)], async (changes) => {
    const [outbox, time] = [kafka.outbox(), Date.now()];
    const changelog = await outbox.topic(application.changelog.topic);
    replica.log(changelog, changes);
    const { count } = changelog;
    const end = (await writer.send(outbox)).get(changelog.name)?.get(index) as number;
    if (!appended && end - count !== replica.offset) {
      const problem = `The changelog of lane ${index} goes on past offset ${replica.offset}, where its restore ended.`;
      throw new DoubtError(job.app, new Error(problem));
    }
    const offsets = { groupId: job.app, offsets: [application.recordEnd] };
    while (!(await writer.sendOffsets({ ...offsets, member: group.member() }))) await group.confirm();
    await writer.commit(outbox);
    await replica.apply(changes, end, time);
    appended = true;
  });
  return appended;
}
