import type { Outcome, TopicOffset, Transactional } from './data-requests.ts';
import type { Request } from './wire.ts';

/** A member of a consumer group, in one generation of it. */
export interface GroupGeneration {
  readonly generationId: number;
  readonly memberId: string;
}

export interface GroupOffsets {
  readonly groupId: string;
  readonly offsets: readonly TopicOffset[];
  /** With it, the coordinator refuses the offsets unless this is the group's present generation (KIP-447). */
  readonly member?: GroupGeneration;
}

const NO_MEMBER: GroupGeneration = { generationId: -1, memberId: '' };
const NO_LEADER_EPOCH = -1;

/** Version 3, of Kafka 2.5, is the first that names the member. */
export function txnOffsetCommit(producer: Transactional, group: GroupOffsets): Request<Outcome[]> {
  const { groupId, offsets, member = NO_MEMBER } = group;
  return {
    apiKey: 28,
    version: 3,
    flexible: true,
    write(out) {
      out.string(producer.transactionalId).string(groupId).int64(producer.id).int16(producer.epoch);
      out.int32(member.generationId).string(member.memberId).string(null);
      out.byTopic(offsets, ({ offset }) => out.int64(offset).int32(NO_LEADER_EPOCH).string('')).tags();
    },
    read: (from) => from.throttle().byTopic(() => ({ error: from.int16() })),
  };
}
