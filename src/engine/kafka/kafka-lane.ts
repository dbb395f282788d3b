// A lane that this instance has taken. Kafka holds its truth: after any doubt it is closed, and taken again.

import type { Kafka, TransactionalWriter } from '../../connectors/kafka/index.ts';
import { Store } from '../../state/store.ts';
import type { Job } from '../launch/job.ts';
import type { Scheduler } from '../runtime/input/scheduler.ts';
import { Lane } from '../runtime/lane.ts';
import { Outputs } from '../runtime/output/outputs.ts';
import type { Application } from './application/application.ts';
import type { LaneReplica } from './changelog/lane-replica.ts';
import type { StateFolder } from './changelog/state-folder.ts';
import type { Role } from './generations/role.ts';
import { Mailbox } from './mailbox.ts';

/** What the parts of one instance share. */
export interface Instance {
  readonly job: Job;
  readonly kafka: Kafka;
  readonly application: Application;
  readonly folder: StateFolder;
  readonly scheduler: Scheduler;
  readonly role: Role;
}

export interface KafkaLane {
  readonly index: number;
  readonly lane: Lane;
  readonly replica: LaneReplica;
  /** It has the lane's transactional id. An instance commits with that of its first lane. */
  readonly writer: TransactionalWriter;
  /** Sinks, archives and the calling program, for which each lane has writers of its own. A shadow has none. */
  outputs: Outputs | undefined;
  /** There if any records cross between lanes. */
  readonly mailbox: Mailbox | undefined;
  /** The offset at which its restore ended, until it has appended to its changelog there. */
  restoredTo: number | undefined;
  /** Its partition of the repartition topic may be purged up to here. */
  consumed: number;
}

export function openOwnOutputs({ destinations, settings }: Job, { index, store }: Lane): Promise<Outputs> {
  const own = [...destinations].flatMap(([name, each]) => (each.forLane ? [[name, each.forLane(index)] as const] : []));
  return Outputs.open(new Map(own), store, true, settings);
}

/** Positions, watermarks and the outputs' marks are all in the replica, which must be at its changelog's end. */
export async function openLane(
  { job, kafka, application, scheduler, role }: Instance,
  index: number,
  { replica, writer }: Pick<KafkaLane, 'replica' | 'writer'>,
): Promise<KafkaLane> {
  const { lanes, laneOf, repartition: topic } = application;
  const store = new Store(replica.backend);
  const [{ topology, abandon: signal }, locate] = [job, scheduler.locate.bind(scheduler)];
  const lane = new Lane({
    topology,
    index,
    count: lanes,
    laneOf,
    outputsFrom: application.start?.outputsFrom,
    store,
    signal,
    locate,
  });
  const outputs = role.writes ? await openOwnOutputs(job, lane) : undefined;
  const onReady = () => scheduler.wake();
  const mailbox = topic === undefined ? undefined : new Mailbox(kafka, { topic, lane: index, lanes, store, onReady });
  return { index, lane, replica, writer, outputs, mailbox, restoredTo: replica.offset, consumed: 0 };
}

export async function closeLane({ writer, mailbox, outputs }: KafkaLane): Promise<void> {
  writer.close();
  mailbox?.cursor.close();
  await outputs?.close();
}
