import { beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { Group } from '../../../src/connectors/kafka/group.ts';
import { isOfDeadProcess, ownClientId } from '../../../src/connectors/kafka/group-identity.ts';
import type { Assignment } from '../../../src/connectors/kafka/group-protocol.ts';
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
    const membership = { groupId, address, lanes: 4, topics: new Map([['events', 4]]), stored: [], alone: false };
    const note = (problem: unknown) => problems.push(problem);
    const group = await Group.join({ brokers }, membership, {
      assigned: (a) => seen.push(a),
      failed: note,
      warn: note,
    });
    onTestFinished(async () => {
      await group.leave();
      expect(problems).toEqual([]);
    });
    const holds = (count: number) => vi.waitFor(() => expect(seen.at(-1)?.lanes).toHaveLength(count), 30_000);
    return { group, seen, holds };
  }

  test('shares the lanes, says who holds the others, and hands them back when a member leaves', async () => {
    const groupId = uniqueName();
    const first = await member(groupId, 'first');
    await first.holds(4);
    const second = await member(groupId, 'second');
    await Promise.all([first.holds(2), second.holds(2)]);
    await first.group.confirm();
    expect(second.seen.at(-1)).toEqual({ lanes: [2, 3], holders: ['first', 'first', 'second', 'second'] });

    await second.group.leave();
    await first.holds(4);
    expect(first.seen.map(({ lanes }) => lanes.join(''))).toEqual(['0123', '01', '0123']);
  });
});
