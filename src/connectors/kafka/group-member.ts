// One member of the application's consumer group. It never waits for the lanes: they go on through a rebalance, and a
// lane that moves is taken from its holder by fencing. So a rebalance lasts about one heartbeat.
import { ThalwegError } from '../../base/errors.ts';
import { assignLanes } from './group-assigner.ts';
import { isOfDeadProcess } from './group-identity.ts';
import {
  type Assignment,
  decodeAssignment,
  decodeClaim,
  encodeAssignment,
  encodeClaim,
  PROTOCOL_NAME,
  PROTOCOL_TYPE,
} from './group-protocol.ts';
import { type GroupChannel, isTransient, type Kafka } from './index.ts';

const HEARTBEAT_INTERVAL = 1000;
const RETRY_PAUSE = 200;
/** Short enough for a quick failover, and above the least that brokers accept by default. */
const SESSION_TIMEOUT = 8000;
const LONGEST_SESSION_TIMEOUT = 300_000;

export interface Membership {
  readonly groupId: string;
  readonly lanes: number;
  /** The partition count of each topic that the lanes read. */
  readonly topics: ReadonlyMap<string, number>;
  readonly stored: readonly number[];
  readonly alone: boolean;
  readonly address: string;
}

export class GroupMember {
  readonly #kafka: Kafka;
  readonly #channel: GroupChannel;
  readonly #membership: Membership;
  readonly #onAssignment: (assignment: Assignment) => void;
  readonly #stored: Set<number>;
  #held: readonly number[] = [];
  #memberId = '';
  #generationId = -1;
  #sessionTimeout = SESSION_TIMEOUT;
  #joined = false;
  #left = false;
  #confirming: (() => void)[] = [];
  #wake = () => {};

  constructor(kafka: Kafka, membership: Membership, onAssignment: (assignment: Assignment) => void) {
    this.#kafka = kafka;
    this.#channel = kafka.groupChannel(membership.groupId);
    this.#membership = membership;
    this.#onAssignment = onAssignment;
    this.#stored = new Set(membership.stored);
  }

  /** Keeps the membership until `leave`, through any outage. It rejects only on what a person must mend. */
  async run(): Promise<void> {
    await this.#removeTheDead();
    while (!this.#left) {
      const asked = this.#confirming.length;
      try {
        if (this.#joined) await this.#channel.heartbeat({ generationId: this.#generationId, memberId: this.#memberId });
        else await this.#join();
        for (const confirm of this.#confirming.splice(0, asked)) confirm();
        if (this.#confirming.length === 0) await this.#pause(HEARTBEAT_INTERVAL);
      } catch (error) {
        if (!this.#left) await this.#recover(error);
      }
    }
  }

  /** Resolves once the coordinator, asked after this call, has said that the last assignment stands. */
  confirm(): Promise<void> {
    return new Promise((resolve) => {
      this.#confirming.push(resolve);
      this.#wake();
    });
  }

  async leave(): Promise<void> {
    this.#left = true;
    this.#wake();
    if (this.#memberId) await this.#channel.leave(this.#memberId).catch(() => {}); // The session's end does the same.
    this.#channel.close();
  }

  /** Only a shortcut, so a failure is left for the join to meet. */
  async #removeTheDead(): Promise<void> {
    const members = await this.#kafka.admin.groupMembers(this.#membership.groupId).catch(() => []);
    for (const { memberId, clientId } of members) {
      if (isOfDeadProcess(clientId)) await this.#channel.leave(memberId).catch(() => {});
    }
  }

  async #join(): Promise<void> {
    const { topics, alone, address } = this.#membership;
    const claim = { held: this.#held, generation: this.#generationId, stored: [...this.#stored], alone, address };
    const { generationId, memberId, leaderId, members } = await this.#channel.join({
      memberId: this.#memberId,
      sessionTimeout: this.#sessionTimeout,
      rebalanceTimeout: this.#sessionTimeout,
      protocolType: PROTOCOL_TYPE,
      protocols: [{ name: PROTOCOL_NAME, metadata: encodeClaim([...topics.keys()], claim) }],
    });
    this.#memberId = memberId;
    const assignments = leaderId === memberId ? this.#lead(members) : [];
    const assignment = decodeAssignment(await this.#channel.sync({ generationId, memberId, assignments }));
    this.#generationId = generationId;
    this.#joined = true;
    this.#hold(assignment);
  }

  #lead(members: readonly { memberId: string; memberMetadata: Buffer }[]) {
    const claims = new Map(members.map((member) => [member.memberId, decodeClaim(member.memberMetadata)]));
    const owners = assignLanes(this.#membership.lanes, claims);
    const holders = owners.map((owner) => claims.get(owner)?.address as string);
    return members.map(({ memberId }) => {
      const lanes = [...owners.keys()].filter((lane) => owners[lane] === memberId);
      return { memberId, memberAssignment: encodeAssignment(this.#membership.topics, { lanes, holders }) };
    });
  }

  #hold(assignment: Assignment): void {
    this.#held = assignment.lanes;
    for (const lane of assignment.lanes) this.#stored.add(lane);
    this.#onAssignment(assignment);
  }

  async #recover(error: unknown): Promise<void> {
    const { groupId } = this.#membership;
    const type = (error as { type?: string }).type;
    if (type === 'REBALANCE_IN_PROGRESS' || type === 'ILLEGAL_GENERATION') {
      this.#joined = false;
    } else if (type === 'UNKNOWN_MEMBER_ID') {
      // The group went on without this member, so others may have run its lanes.
      this.#joined = false;
      this.#memberId = '';
      this.#hold({ lanes: [], holders: [] });
    } else if (type === 'INVALID_SESSION_TIMEOUT' && this.#sessionTimeout < LONGEST_SESSION_TIMEOUT) {
      this.#sessionTimeout *= 2;
    } else if (type === 'INCONSISTENT_GROUP_PROTOCOL') {
      const problem = `The consumer group ${groupId} is in use by a program that is not this application.`;
      throw new ThalwegError('kafka', problem, 'Stop that program, or choose another id with --app.');
    } else if (isTransient(error)) {
      await this.#pause(RETRY_PAUSE);
    } else {
      throw error;
    }
  }

  #pause(millis: number): Promise<void> {
    return new Promise((resolve) => {
      const timer = setTimeout(resolve, this.#left ? 0 : millis);
      this.#wake = () => {
        clearTimeout(timer);
        resolve();
      };
    });
  }
}
