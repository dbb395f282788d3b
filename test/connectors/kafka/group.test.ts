import { beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { Group } from '../../../src/connectors/kafka/group/group.ts';
import { isOfDeadProcess, ownClientId } from '../../../src/connectors/kafka/group/group-identity.ts';
import type { Assignment } from '../../../src/connectors/kafka/group/group-protocol.ts';
import { hasKafka, kafkaBrokers, uniqueName } from '../../support/kafka.ts';

test('only a process of this machine that has ended counts as dead', () => {
  const ofPid = (pid: number) => ownClientId.replace(/\d+$/, String(pid));
  expect(isOfDeadProcess(ownClientId)).toBe(false);
  expect(isOfDeadProcess(ofPid(2 ** 30))).toBe(true);
  expect(isOfDeadProcess(`thalweg-elsewhere-${2 ** 30}`)).toBe(false);
});

describe.skipIf(!hasKafka)('the consumer group', () => {
  let brokers: string;
  beforeAll(async () => {
    brokers = await kafkaBrokers();
  });

  async function member(groupId: string, address: string) {
    const seen: Assignment[] = [];
    const problems: unknown[] = [];
    const membership = {
      groupId,
      address,
      lanes: 4,
      topics: new Map([['events', 4]]),
      stored: [],
      standby: 0,
      alone: false,
    };
    const note = (problem: unknown) => problems.push(problem);
    const group = await Group.join({ brokers }, membership, {
      assigned: (a) => seen.push(a),
      reachable: () => {},
      failed: note,
      warn: note,
    });
    onTestFinished(async () => {
      await group.leave();
      expect(problems).toEqual([]);
    });
    const share = () => seen.at(-1)?.shares[seen.at(-1).own];
    const gets = (wanted: object) => vi.waitFor(() => expect(share()).toMatchObject(wanted), 30_000);
    return { group, gets };
  }

  test('moves a lane once its next owner is warm and its holder has released it, and back when that leaves', async () => {
    const groupId = uniqueName();
    const first = await member(groupId, 'first');
    await first.gets({ lanes: [0, 1, 2, 3] });
    const second = await member(groupId, 'second');
    await second.gets({ lanes: [], warming: [2, 3] });
    second.group.update({ stored: [2, 3], warm: [2, 3], released: [], rebalance: true });
    await first.gets({ lanes: [0, 1, 2, 3], release: [2, 3] });
    first.group.update({ stored: [0, 1, 2, 3], warm: [], released: [2, 3], rebalance: true });
    await Promise.all([first.gets({ lanes: [0, 1] }), second.gets({ lanes: [2, 3], standbys: [] })]);

    await second.group.leave();
    await first.gets({ lanes: [0, 1, 2, 3], release: [] });
  });

  test('leaves no caller waiting for a confirmation, before or after it has left', async () => {
    const { group } = await member(uniqueName(), 'only');
    const early = group.confirm();
    await group.leave();
    await expect(Promise.all([early, group.confirm()])).resolves.toHaveLength(2);
  });
});
