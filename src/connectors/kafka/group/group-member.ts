// One member of the application's consumer group. It never waits for the lanes: they go on through a rebalance, so
// one lasts about a heartbeat.
import { ThalwegError } from '../../../base/errors.ts';
import { type GroupChannel, isTransient, type Kafka } from '../index.ts';
import { assignLanes, type Claim } from './group-assigner.ts';
import { isOfDeadProcess, isOfThalweg } from './group-identity.ts';
import {
  type Assignment,
  decodeAssignment,
  decodeClaim,
  encodeAssignment,
  encodeClaim,
  PROTOCOL_NAME,
  PROTOCOL_TYPE,
} from './group-protocol.ts';

/** A member learns of a rebalance at its next heartbeat, so a lane that moves can pause for this long. */
const HEARTBEAT_INTERVAL = 300;
const RETRY_PAUSE = 200;
/** Short enough for a quick failover, and above the least that brokers accept by default. */
const SESSION_TIMEOUT = 7000;
const LONGEST_SESSION_TIMEOUT = 300_000;
/** Kafka is out of reach once the coordinator has not answered for this long. A move of the coordinator takes less. */
const OUT_OF_REACH = 2500;
/** Errors that only the coordinator gives. */
const ANSWERS = ['REBALANCE_IN_PROGRESS', 'ILLEGAL_GENERATION', 'UNKNOWN_MEMBER_ID', 'INCONSISTENT_GROUP_PROTOCOL'];

export interface Membership extends Pick<Claim, 'stored' | 'standby' | 'alone' | 'address'> {
  readonly groupId: string;
  readonly lanes: number;
  /** The partition count of each topic that the lanes read. */
  readonly topics: ReadonlyMap<string, number>;
}

/** What has changed in an instance. The group hears of it at the next rebalance. */
export interface Update extends Pick<Claim, 'stored' | 'warm'> {
  /** Lanes that it has stopped running, with nothing left to commit. */
  readonly released: readonly number[];
  /** Whether to start that rebalance now. */
  readonly rebalance: boolean;
}

export interface MemberListener {
  /** Undefined says that the group went on without this member. */
  assigned(assignment: Assignment | undefined): void;
  /** Whether the coordinator answers. It is told at each change. */
  reachable(reachable: boolean): void;
  warn(message: string): void;
}

export class GroupMember {
  readonly #kafka: Kafka;
  readonly #channel: GroupChannel;
  readonly #membership: Membership;
  readonly #listener: MemberListener;
  #copies: Pick<Claim, 'stored' | 'warm'>;
  #held: readonly number[] = [];
  /** The lanes released since the last claim was sent. */
  #released: number[] = [];
  #memberId = '';
  #generationId = -1;
  #joins = 0;
  #sessionTimeout = SESSION_TIMEOUT;
  #mustJoin = true;
  #reachable = true;
  /** It runs from the first request that has had no answer. */
  #silence: NodeJS.Timeout | undefined;
  #waitsForOthers = false;
  #left = false;
  #confirming: (() => void)[] = [];
  #wake = () => {};

  constructor(kafka: Kafka, membership: Membership, listener: MemberListener) {
    this.#kafka = kafka;
    this.#channel = kafka.groupChannel(membership.groupId);
    this.#membership = membership;
    this.#listener = listener;
    this.#copies = { stored: membership.stored, warm: [] };
  }

  /** Keeps the membership until `leave`, through any outage. It rejects only on what a person must mend. */
  async run(): Promise<void> {
    await this.#removeTheDead();
    while (!this.#left) {
      const asked = this.#confirming.length;
      // A join is answered only when every member has joined or timed out.
      const patience = OUT_OF_REACH + (this.#mustJoin ? this.#sessionTimeout : 0);
      this.#silence ??= setTimeout(() => this.#noteReachable(false), patience).unref();
      try {
        if (this.#mustJoin) await this.#join();
        else await this.#channel.heartbeat({ generationId: this.#generationId, memberId: this.#memberId });
        this.#noteReachable(true);
        if (this.#mustJoin) continue;
        for (const confirm of this.#confirming.splice(0, asked)) confirm();
        if (this.#confirming.length === 0) await this.#pause(HEARTBEAT_INTERVAL);
      } catch (error) {
        if (!this.#left) await this.#recover(error);
      }
    }
  }

  update({ stored, warm, released, rebalance }: Update): void {
    this.#copies = { stored, warm };
    this.#released.push(...released);
    this.#held = this.#held.filter((lane) => !released.includes(lane));
    this.#mustJoin ||= rebalance;
    if (rebalance) this.#wake();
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
    clearTimeout(this.#silence);
    this.#wake();
    if (this.#memberId) await this.#channel.leave(this.#memberId).catch(() => {}); // The session's end does the same.
    this.#channel.close();
  }

  /** Only a shortcut, so a failure is left for the join to meet. Returns the client ids of the members that it found. */
  async #removeTheDead(): Promise<string[]> {
    const members = await this.#kafka.admin.groupMembers(this.#membership.groupId).catch(() => []);
    for (const { memberId, clientId } of members) {
      if (isOfDeadProcess(clientId)) await this.#channel.leave(memberId).catch(() => {});
    }
    return members.map(({ clientId }) => clientId);
  }

  async #join(): Promise<void> {
    const { topics, standby, alone, address } = this.#membership;
    // The coordinator starts a rebalance only for a claim that differs from the last, so each counts the joins.
    const claim = { held: this.#held, ...this.#copies, standby, alone, address, joins: ++this.#joins };
    this.#released = [];
    this.#mustJoin = false;
    try {
      const { generationId, memberId, leaderId, members } = await this.#channel.join({
        memberId: this.#memberId,
        sessionTimeout: this.#sessionTimeout,
        rebalanceTimeout: this.#sessionTimeout,
        protocolType: PROTOCOL_TYPE,
        protocols: [{ name: PROTOCOL_NAME, metadata: encodeClaim([...topics.keys()], claim) }],
      });
      this.#memberId = memberId;
      const assignments = leaderId === memberId ? this.#lead(members) : [];
      const { shares, own } = decodeAssignment(await this.#channel.sync({ generationId, memberId, assignments }));
      this.#generationId = generationId;
      this.#held = shares[own].lanes.filter((lane) => !this.#released.includes(lane));
      this.#listener.assigned({ generationId, memberId, shares, own });
    } catch (error) {
      this.#mustJoin = true;
      throw error;
    }
  }

  #lead(joined: readonly { memberId: string; memberMetadata: Buffer }[]) {
    const { lanes, topics } = this.#membership;
    const members = joined.toSorted((a, b) => (a.memberId < b.memberId ? -1 : 1));
    const shares = assignLanes(
      lanes,
      members.map(({ memberMetadata }) => decodeClaim(memberMetadata)),
    );
    return members.map(({ memberId }, own) => ({
      memberId,
      memberAssignment: encodeAssignment(topics, lanes, { shares, own }),
    }));
  }

  async #recover(error: unknown): Promise<void> {
    const type = (error as { type?: string }).type;
    if (type && ANSWERS.includes(type)) this.#noteReachable(true);
    if (type === 'REBALANCE_IN_PROGRESS' || type === 'ILLEGAL_GENERATION') {
      this.#mustJoin = true;
    } else if (type === 'UNKNOWN_MEMBER_ID') {
      // The group went on without this member, so others may have run its lanes.
      [this.#mustJoin, this.#memberId, this.#held] = [true, '', []];
      this.#listener.assigned(undefined);
    } else if (type === 'INVALID_SESSION_TIMEOUT' && this.#sessionTimeout < LONGEST_SESSION_TIMEOUT) {
      this.#sessionTimeout *= 2;
    } else if (type === 'INCONSISTENT_GROUP_PROTOCOL') {
      await this.#waitForOthers();
    } else if (isTransient(error)) {
      await this.#pause(RETRY_PAUSE);
    } else {
      throw error;
    }
  }

  /** The group's members speak another protocol. If they are another release of Thalweg, they will be replaced. */
  async #waitForOthers(): Promise<void> {
    const { groupId } = this.#membership;
    if (!(await this.#removeTheDead()).every(isOfThalweg)) {
      const problem = `The consumer group ${groupId} is in use by a program that is not this application.`;
      throw new ThalwegError('kafka', problem, 'Stop that program, or choose another id with --app.');
    }
    if (!this.#waitsForOthers) {
      this.#listener.warn(
        `Instances of another release of Thalweg are running ${groupId}, and the two can't share its lanes. ` +
          'This one waits until all of them have stopped.',
      );
    }
    this.#waitsForOthers = true;
    await this.#pause(HEARTBEAT_INTERVAL);
  }

  #noteReachable(reachable: boolean): void {
    if (reachable !== this.#reachable) this.#listener.reachable(reachable);
    this.#reachable = reachable;
    if (!reachable) return;
    clearTimeout(this.#silence);
    this.#silence = undefined;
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
