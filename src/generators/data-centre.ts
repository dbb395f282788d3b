// A copy of the experiment of Solaimani et al., from what their paper says of it: 12 hosts report CPU and memory every
// 12 s, about 100 of the 120 readings of a two-minute window arrive, 200 windows are benign history, and in 30 of the
// next 400, in runs, hosts are hungry: above 95% of a resource. docs/distributions.md lists what the paper leaves open.
import { below, mixInteger, normal, type Random, seeded, uniform } from '../base/random.ts';

const HOSTS = 12;
const INTERVAL = 12_000;
const LOSS = 1 / 6;
const [HISTORY, TEST, ANOMALOUS] = [200, 400, 30];
const WINDOW = 120_000;
const START = Date.UTC(2024, 0, 1);

/** Percent in use on an idle cluster, what full load adds, and the deviations between hosts and between readings. */
const RESOURCES = {
  cpu: { idle: 15, busy: 48, hosts: 4, noise: 6 },
  memory: { idle: 30, busy: 23, hosts: 4, noise: 3 },
};

type Resource = keyof typeof RESOURCES;

export interface Incident {
  start: number;
  end: number;
  resource: Resource;
  hosts: number[];
}

export interface Variant {
  /** How many hosts an incident takes. By default, from half of them to all. */
  hungryHosts?: number;
  /** Lets an incident start and end anywhere inside its first and last window. */
  ragged?: boolean;
  /** How many runs the 30 anomalous windows come in. By default, a run is two to four windows long. */
  runs?: number;
}

const chance = (seed: number, purpose: number) => seeded(mixInteger(purpose, seed));

function draw(random: Random, count: number, from: number): number[] {
  const rest = Array.from({ length: from }, (_, i) => i);
  return Array.from({ length: count }, () => rest.splice(below(random, rest.length), 1)[0]).sort((a, b) => a - b);
}

function runLengths(random: Random, runs: number | undefined): number[] {
  const lengths = Array<number>(runs ?? 0).fill(1);
  for (let left = ANOMALOUS - lengths.length; left > 0; ) {
    const more = runs ? 1 : Math.min(2 + below(random, 3), left);
    if (runs) lengths[below(random, runs)]++;
    else lengths.push(more);
    left -= more;
  }
  return lengths;
}

/** Runs of anomalous windows, at random places, with a benign window before each. */
export function incidents(seed: number, { hungryHosts, ragged, runs }: Variant = {}): Incident[] {
  const random = chance(seed, 1);
  const lengths = runLengths(random, runs);
  let taken = 0;
  return draw(random, lengths.length, TEST - ANOMALOUS).map((benignBefore, i) => {
    const start = START + (HISTORY + 1 + benignBefore + taken) * WINDOW;
    taken += lengths[i];
    const [lead, tail] = [0, 1].map(() => below(random, WINDOW / 2) * (ragged ? 2 : 0));
    const resource = uniform(random) < 0.5 ? 'cpu' : 'memory';
    const hosts = draw(chance(seed, 10 + i), hungryHosts ?? 6 + below(chance(seed, 50 + i), 7), HOSTS);
    // A run of one window keeps its end, so that it can't vanish.
    return { start: start + lead, end: start + lengths[i] * WINDOW - (lengths[i] > 1 ? tail : 0), resource, hosts };
  });
}

/** The cluster's load from 0 to 1, at each reading. Jobs come and go: every 5 to 25 minutes it heads for a new level. */
function* clusterLoad(random: Random): Generator<number, never> {
  for (let from = uniform(random); ; ) {
    const [to, steps] = [uniform(random), 25 + below(random, 100)];
    for (let step = 0; step < steps; step++) yield from + ((to - from) * step) / steps;
    from = to;
  }
}

function* readings(seed: number, variant: Variant) {
  const random = chance(seed, 2);
  const load = clusterLoad(chance(seed, 3));
  const trouble = incidents(seed, variant);
  const hosts = Array.from({ length: HOSTS }, () => ({ cpu: normal(random), memory: normal(random) }));

  for (let tick = START; tick < START + (HISTORY + TEST) * WINDOW; tick += INTERVAL) {
    const level = load.next().value;
    for (let host = 0; host < HOSTS; host++) {
      const ts = tick + (host * INTERVAL) / HOSTS;
      const hunger = trouble.find(({ start, end, hosts }) => start <= ts && ts < end && hosts.includes(host));
      const usage = (resource: Resource) => {
        const { idle, busy, hosts: spread, noise } = RESOURCES[resource];
        const usual = idle + busy * level + spread * hosts[host][resource] + noise * normal(random);
        const hungry = 95.1 + 4.9 * uniform(random);
        return Math.round(10 * Math.max(hunger?.resource === resource ? hungry : usual, 0)) / 10;
      };
      const reading = { host: `vm-${host + 1}`, ts, cpu: usage('cpu'), memory: usage('memory') };
      if (uniform(random) >= LOSS) yield reading;
    }
  }
}

const TEST_START = START + HISTORY * WINDOW;

export const dataCentreHistory = (seed: number) => [...readings(seed, {})].filter(({ ts }) => ts < TEST_START);

export const dataCentreMetrics = (seed: number, variant: Variant = {}) =>
  [...readings(seed, variant)].filter(({ ts }) => ts >= TEST_START);
