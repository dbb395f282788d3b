import { normal, seeded } from '../base/random.ts';

const START = Date.UTC(2026, 0, 5);
const [STEP, DAY] = [300_000, 288];

/** Each fault's first reading and its length, and what it does to the requests of a reading. */
const FAULTS = [
  { label: 'spike', from: 16 * DAY + 130, length: 1, effect: (requests: number) => requests + 600 },
  { label: 'missed season', from: 12 * DAY + 72, length: 120, effect: () => 500 },
  {
    label: 'new shape',
    from: 9 * DAY + 20,
    length: 80,
    effect: (usual: number, i: number) => usual + 90 * Math.sin(i),
  },
  { label: 'new level', from: 19 * DAY + 150, length: Infinity, effect: (requests: number) => requests + 400 },
];

/** A service's requests every five minutes, busy from 6:00 to 22:00, with a fault of each kind. `label` names it. */
export function* serviceRequests(seed: number, days = 21) {
  const random = seeded(seed);
  for (let i = 0; i < days * DAY; i++) {
    const usual = 500 + 500 * Math.max(Math.sin((Math.PI * ((i % DAY) - 72)) / 192), 0) * Number(i % DAY >= 72);
    const fault = FAULTS.find(({ from, length }) => i >= from && i < from + length);
    const requests = Math.round((fault?.effect(usual, i) ?? usual) + 10 * normal(random));
    yield { ts: START + i * STEP, requests, label: fault?.label ?? 'normal' };
  }
}
