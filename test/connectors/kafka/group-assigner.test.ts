import fc from 'fast-check';
import { expect, test } from 'vitest';
import { assignLanes, type Claim, type Share } from '../../../src/connectors/kafka/group/group-assigner.ts';

type Members = Record<string, Partial<Claim>>;

const claimsOf = (members: Members): Claim[] =>
  Object.entries(members).map(([address, claim]) => {
    return { held: [], stored: claim.held ?? [], warm: [], standby: 0, alone: false, address, ...claim };
  });

const ownersOf = (shares: Share[]) =>
  shares
    .flatMap(({ address, lanes }) => lanes.map((lane) => [lane, address] as const))
    .sort(([a], [b]) => a - b)
    .map(([, address]) => address)
    .join('');

/** Rebalances until nothing changes, while members do as they are told and every standby gets warm. */
function settle(lanes: number, members: Members): Share[] {
  let claims = claimsOf(members);
  for (let round = 0; round < 12; round++) {
    const shares = assignLanes(lanes, claims);
    expect(ownersOf(shares)).toHaveLength(lanes);
    for (const [member, { held }] of claims.entries())
      expect(shares[member].lanes).toEqual(expect.arrayContaining(held));
    const next = claims.map((claim, member) => {
      const { lanes: own, release, standbys } = shares[member];
      const stored = [...new Set([...claim.stored, ...own, ...standbys])];
      return { ...claim, held: own.filter((lane) => !release.includes(lane)), warm: standbys, stored };
    });
    if (JSON.stringify(next) === JSON.stringify(claims)) return shares;
    claims = next;
  }
  throw new Error('The group never settles.');
}

test('a newcomer first warms up, and takes only what balance demands', () => {
  const members = { a: { held: [0, 2, 4] }, b: { held: [1, 3, 5] }, c: {} };
  expect(assignLanes(6, claimsOf(members))[2]).toMatchObject({ lanes: [], warming: [4, 5] });
  expect(ownersOf(settle(6, members))).toBe('ababcc');
});

test('an instance that comes back gets the lanes that it has on disk', () => {
  expect(ownersOf(settle(6, { a: { held: [0, 2, 4] }, b: { held: [1, 3, 5] }, c: { stored: [0, 1] } }))).toBe('ccabab');
  expect(ownersOf(assignLanes(4, claimsOf({ a: { stored: [1, 3] }, b: { stored: [0, 2] } })))).toBe('baba');
});

test('the lanes of a lost instance go to their warm standbys, even against balance', () => {
  const shares = assignLanes(4, claimsOf({ a: { held: [0], warm: [2, 3] }, b: { held: [1] } }));
  expect([ownersOf(shares), shares[1].warming]).toEqual(['abaa', [3]]);
});

test('an instance that writes a file gets every lane, and keeps them', () => {
  expect(ownersOf(settle(3, { a: { alone: true }, b: { alone: true, held: [0, 1, 2] } }))).toBe('bbb');
  expect(ownersOf(settle(3, { a: { alone: true }, b: { held: [0, 1, 2] } }))).toBe('aaa');
});

test('whatever the claims, the group settles in balance, and each lane has its standbys on other members', () => {
  const copies = fc.record({ stored: fc.uniqueArray(fc.nat(11)), warm: fc.uniqueArray(fc.nat(11)) });
  const holders = fc.array(fc.nat(7), { minLength: 1, maxLength: 12 });
  const group = fc.array(copies, { minLength: 1, maxLength: 6 });
  const property = fc.property(holders, group, fc.nat(2), (holders, group, standby) => {
    const members = group.map((claim, member) => {
      const held = [...holders.keys()].filter((lane) => holders[lane] === member);
      return [String.fromCharCode(97 + member), { ...claim, held, standby }];
    });
    const shares = settle(holders.length, Object.fromEntries(members));
    const counts = shares.map(({ lanes }) => lanes.length);
    expect(Math.max(...counts) - Math.min(...counts)).toBeLessThanOrEqual(1);
    for (const lane of holders.keys()) {
      const copies = shares.filter(({ lanes, standbys }) => standbys.includes(lane) && !lanes.includes(lane));
      expect(copies).toHaveLength(Math.min(standby, group.length - 1));
    }
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
});
