// What members say to each other. The frames are those of Kafka's consumer protocol, so that lag tools can show the
// group; ours is the JSON in their user data.
import { ThalwegError } from '../../../base/errors.ts';
import type { GroupGeneration } from '../protocol/txn-offset-commit.ts';
import type { Claim, Share } from './group-assigner.ts';

export const PROTOCOL_TYPE = 'consumer';
/** A group only admits members that share a protocol, so its number is the version of the JSON and of the commit. */
export const PROTOCOL_NAME = 'thalweg-lanes-2';

/** What the leader tells a member. */
interface Shares {
  readonly shares: readonly Share[];
  /** The place of this member's share. */
  readonly own: number;
}

export interface Assignment extends Shares, GroupGeneration {}

const int16 = (value: number) => Buffer.from([value >> 8, value]);
const int32 = (value: number) => Buffer.from([value >> 24, value >> 16, value >> 8, value]);
const text = (value: string) => Buffer.concat([int16(Buffer.byteLength(value)), Buffer.from(value)]);
const list = (items: Buffer[]) => Buffer.concat([int32(items.length), ...items]);

function frame(topics: Buffer[], data: unknown): Buffer {
  const json = Buffer.from(JSON.stringify(data));
  return Buffer.concat([int16(0), list(topics), int32(json.length), json]);
}

function userDataOf(bytes: Buffer, withPartitions: boolean): unknown {
  try {
    let at = 6;
    for (let topics = bytes.readInt32BE(2); topics > 0; topics--) {
      at += 2 + bytes.readInt16BE(at);
      if (withPartitions) at += 4 + 4 * bytes.readInt32BE(at);
    }
    return JSON.parse(bytes.toString('utf8', at + 4, at + 4 + bytes.readInt32BE(at)));
  } catch (cause) {
    const problem = "A member of the application's consumer group is not a Thalweg instance.";
    throw new ThalwegError('kafka', problem, 'Give the application an id of its own with --app.', { cause });
  }
}

export const encodeClaim = (topics: readonly string[], claim: Claim) => frame(topics.map(text), claim);
export const decodeClaim = (bytes: Buffer) => userDataOf(bytes, false) as Claim;

/** `topics` holds the partition count of each topic that the lanes read. */
export function encodeAssignment(topics: ReadonlyMap<string, number>, lanes: number, assignment: Shares): Buffer {
  const mine = (partition: number) => assignment.shares[assignment.own].lanes.includes(partition % lanes);
  const partitionsOf = (count: number) => list([...Array(count).keys()].filter(mine).map(int32));
  const entries = [...topics].map(([topic, count]) => Buffer.concat([text(topic), partitionsOf(count)]));
  return frame(entries, assignment);
}

export const decodeAssignment = (bytes: Buffer) => userDataOf(bytes, true) as Shares;
