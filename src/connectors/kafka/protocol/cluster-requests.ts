// Who is where. The fields of every request here and beside follow Kafka's protocol guide, in its order.
import type { Request } from './wire.ts';

export interface Address {
  readonly host: string;
  readonly port: number;
}

export interface PartitionMetadata {
  /** A node, or -1. */
  readonly leader: number;
  /** It rises at each change of leader. */
  readonly epoch: number;
  readonly replicas: readonly number[];
}

export interface TopicMetadata {
  readonly error: number;
  readonly name: string;
  /** Empty on brokers before 2.8. */
  readonly id: string;
  readonly partitions: readonly PartitionMetadata[];
}

export interface Metadata {
  readonly brokers: ReadonlyMap<number, Address>;
  readonly controller: number;
  readonly topics: readonly TopicMetadata[];
}

export const METADATA = 3;

/** Brokers that know of ids, in a cluster that has not finished its upgrade, give sixteen zero bytes. */
const isTopicId = (id: string) => /[^A]/.test(id);

/** Whether two ids may be of one topic. A topic gains its id when the brokers are upgraded to 2.8. */
export const sameTopic = (a: string, b: string) => a === b || !isTopicId(a) || !isTopicId(b);

/** Null asks for every topic. Version 10 brought the ids of topics. */
export function metadata(topics: readonly string[] | null, newestVersion: number): Request<Metadata> {
  const withIds = newestVersion >= 10;
  return {
    apiKey: METADATA,
    version: withIds ? 10 : 8,
    flexible: withIds,
    write(out) {
      out.array(topics, (name) => {
        if (withIds) out.raw(new Uint8Array(16));
        out.string(name).tags();
      });
      // Create no topic, and list no rights.
      out.int8(0).int8(0).int8(0).tags();
    },
    read(from) {
      const brokers = from.throttle().array(() => {
        const broker = [from.int32(), { host: from.string(), port: from.int32() }] as const;
        from.string(); // rack
        from.tags();
        return broker;
      });
      from.string(); // cluster id
      const controller = from.int32();
      const topics = from.array(() => {
        const [error, name] = [from.int16(), from.string()];
        const id = withIds ? from.raw(16).toString('base64url') : '';
        const partitions: PartitionMetadata[] = [];
        from.skip(1).array(() => {
          const index = from.skip(2).int32();
          partitions[index] = { leader: from.int32(), epoch: from.int32(), replicas: from.array(() => from.int32()) };
          for (const _ of ['in sync', 'offline']) from.array(() => from.int32());
          from.tags();
        });
        from.skip(4).tags();
        return { error, name, id: isTopicId(id) ? id : '', partitions };
      });
      return { brokers: new Map(brokers), controller, topics };
    },
  };
}

export type CoordinatorKind = 'group' | 'transaction';

export function findCoordinator(kind: CoordinatorKind, key: string): Request<{ error: number } & Address> {
  return {
    apiKey: 10,
    version: 2,
    write: (out) => out.string(key).int8(kind === 'group' ? 0 : 1),
    read(from) {
      const error = from.throttle().int16();
      from.string(); // message
      return { error, host: from.skip(4).string(), port: from.int32() };
    },
  };
}
