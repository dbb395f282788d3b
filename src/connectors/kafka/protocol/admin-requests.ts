// Topics, their settings, and what a group has committed.
import type { Outcome, TopicOffset } from './data-requests.ts';
import type { Request } from './wire.ts';

export type TopicConfig = Readonly<Record<string, string | number>>;

interface Explained {
  readonly error: number;
  readonly message: string;
}

const TIMEOUT = 15_000;
const BROKERS_DEFAULT = -1;
const TOPIC_RESOURCE = 2;
const SET = 0;

export function createTopic(name: string, partitions: number | undefined, config: TopicConfig): Request<Explained> {
  return {
    apiKey: 19,
    version: 4,
    waits: TIMEOUT,
    write(out) {
      out.int32(1).string(name);
      out.int32(partitions ?? BROKERS_DEFAULT).int16(BROKERS_DEFAULT);
      out.int32(0); // no assignments
      out.array(Object.entries(config), ([setting, value]) => out.string(setting).string(String(value)));
      out.int32(TIMEOUT).int8(0);
    },
    read: (from) =>
      from.throttle().array(() => ({ name: from.string(), error: from.int16(), message: from.string() }))[0],
  };
}

export function deleteTopics(names: readonly string[]): Request<{ name: string; error: number }[]> {
  return {
    apiKey: 20,
    version: 3,
    waits: TIMEOUT,
    write: (out) => out.array(names, (name) => out.string(name)).int32(TIMEOUT),
    read: (from) => from.throttle().array(() => ({ name: from.string(), error: from.int16() })),
  };
}

export function describeConfig(topic: string): Request<Explained & { config: Record<string, string> }> {
  return {
    apiKey: 32,
    version: 2,
    write: (out) => out.int32(1).int8(TOPIC_RESOURCE).string(topic).int32(-1).int8(0),
    read(from) {
      const outcome = { error: from.throttle().skip(4).int16(), message: from.string() };
      from.skip(1).string(); // the resource
      const entries = from.array(() => {
        const entry = [from.string(), from.string()];
        from.skip(3 + 4); // three flags, no synonyms
        return entry;
      });
      return { ...outcome, config: Object.fromEntries(entries) };
    },
  };
}

export function setConfig(topic: string, config: TopicConfig): Request<Explained> {
  return {
    apiKey: 44,
    version: 0,
    write(out) {
      out.int32(1).int8(TOPIC_RESOURCE).string(topic);
      out.array(Object.entries(config), ([setting, value]) => out.string(setting).int8(SET).string(String(value)));
      out.int8(0);
    },
    read: (from) => ({ error: from.throttle().skip(4).int16(), message: from.string() }),
  };
}

export function deleteRecords(before: readonly TopicOffset[]): Request<Outcome[]> {
  return {
    apiKey: 21,
    version: 1,
    waits: TIMEOUT,
    write: (out) => out.byTopic(before, ({ offset }) => out.int64(offset)).int32(TIMEOUT),
    read: (from) => from.throttle().byTopic(() => ({ error: from.skip(8).int16() })),
  };
}

export function offsetFetch(groupId: string): Request<{ error: number; offsets: (Outcome & TopicOffset)[] }> {
  return {
    apiKey: 9,
    version: 4,
    write: (out) => out.string(groupId).int32(-1),
    read(from) {
      const offsets = from.throttle().byTopic(() => {
        const offset = from.int64();
        from.string(); // metadata
        return { offset, error: from.int16() };
      });
      return { offsets, error: from.int16() };
    },
  };
}

export interface GroupMember {
  readonly memberId: string;
  readonly clientId: string;
  /** It is empty during a rebalance. */
  readonly assignment: Buffer;
}

export function describeGroup(groupId: string): Request<{ error: number; members: GroupMember[] }> {
  return {
    apiKey: 15,
    version: 2,
    write: (out) => out.int32(1).string(groupId),
    read(from) {
      const error = from.throttle().skip(4).int16();
      for (const _ of ['id', 'state', 'protocol type', 'protocol']) from.string();
      const members = from.array(() => {
        const member = { memberId: from.string(), clientId: from.string() };
        from.string(); // host
        from.bytes(); // metadata
        return { ...member, assignment: Buffer.from(from.bytes()) };
      });
      return { error, members };
    },
  };
}

export function deleteGroup(groupId: string): Request<{ error: number }> {
  return {
    apiKey: 42,
    version: 1,
    write: (out) => out.int32(1).string(groupId),
    read: (from) => from.throttle().array(() => ({ groupId: from.string(), error: from.int16() }))[0],
  };
}
