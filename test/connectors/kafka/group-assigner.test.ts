import fc from 'fast-check';
import { expect, test } from 'vitest';
import { assignLanes, type Claim } from '../../../src/connectors/kafka/group-assigner.ts';

function assign(lanes: number, members: Record<string, Partial<Claim>>) {
  const claims = Object.entries(members).map(([address, claim]): [string, Claim] => [
    address,
    { held: [], stored: claim.held ?? [], generation: 1, address, ...claim },
  ]);
  return assignLanes(lanes, new Map(claims)).join('');
}

test('a newcomer takes only what balance demands', () => {
  expect(assign(6, { a: { held: [0, 2, 4] }, b: { held: [1, 3, 5] }, c: {} })).toBe('ababcc');
});

test('an instance that comes back gets the lanes that it has on disk', () => {
  expect(assign(6, { a: { held: [0, 2, 4] }, b: { held: [1, 3, 5] }, c: { stored: [0, 1] } })).toBe('ccabab');
  expect(assign(4, { a: { stored: [1, 3] }, b: { stored: [0, 2] } })).toBe('baba');
});

test('a member that has been away does not win its old lanes back from their holder', () => {
  const away = { held: [0], generation: 1 };
  expect(assign(2, { a: away, b: { held: [0], generation: 2 } })).toBe('ba');
});

test('an instance that writes a file gets every lane, and keeps them', () => {
  expect(assign(3, { a: { alone: true }, b: { alone: true, held: [0, 1, 2] } })).toBe('bbb');
});

test('whatever the claims, lanes are balanced and a second round moves none', () => {
  const lanesOf = fc.uniqueArray(fc.nat(11));
  const claim = fc.record({ held: lanesOf, stored: lanesOf, generation: fc.nat(3) });
  const property = fc.property(fc.integer({ min: 1, max: 12 }), fc.array(claim, { minLength: 1 }), (lanes, claims) => {
    const members = Object.fromEntries(claims.map((each, index) => [String.fromCharCode(97 + index), each]));
    const owners = [...assign(lanes, members)];
    const held = (member: string) => [...owners.keys()].filter((lane) => owners[lane] === member);
    const counts = Object.keys(members).map((member) => held(member).length);
    expect(owners).toHaveLength(lanes);
    expect(Math.max(...counts) - Math.min(...counts)).toBeLessThanOrEqual(1);
    const again = Object.entries(members).map(([name, { stored }]) => [name, { stored, held: held(name) }]);
    expect(assign(lanes, Object.fromEntries(again))).toBe(owners.join(''));
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});
