import { below, normal, seeded, uniform } from '../base/random.ts';

export interface PumpSettings {
  /** The share of the readings that have a fault. */
  faultShare?: number;
  /** From this reading on, the pump runs harder for good, which raises all three values. That is no fault. */
  harderFrom?: number;
}

const START = Date.UTC(2026, 0, 1);
const MINUTE = 60_000;
/** What a fault adds to temperature, pressure and vibration. */
const FAULTS: Readonly<Record<string, readonly number[]>> = {
  overheating: [25, 2, 0],
  leak: [0, -2.5, 2],
  'worn bearing': [20, 0, 2.5],
};

const rounded = (value: number) => Math.round(100 * value) / 100;

/** A pump's reading for each minute. `label` is 'normal', or names the fault. */
export function* pumpReadings(seed: number, rows: number, settings: PumpSettings = {}) {
  const { faultShare = 0.003, harderFrom = Infinity } = settings;
  const faults = Object.keys(FAULTS);
  const random = seeded(seed);
  for (let i = 0; i < rows; i++) {
    const load = normal(random) + (i < harderFrom ? 0 : 20);
    const label = uniform(random) < faultShare ? faults[below(random, faults.length)] : 'normal';
    const [temperature, pressure, vibration] = FAULTS[label] ?? [0, 0, 0];
    yield {
      ts: START + i * MINUTE,
      temperature: rounded(60 + load + 2 * normal(random) + temperature),
      pressure: rounded(5 + 0.1 * load + 0.2 * normal(random) + pressure),
      vibration: rounded(2 + 0.1 * load + 0.2 * normal(random) + vibration),
      label,
    };
  }
}

/** A pump's flow for each minute: it rises and falls every 50, but three times it sticks, for 20, at an ordinary value. */
export function* pumpFlow(seed: number, rows: number) {
  const random = seeded(seed);
  const stalls = [0.4, 0.65, 0.9].map((share) => 50 * Math.round((share * rows) / 50));
  for (let i = 0; i < rows; i++) {
    const stuck = stalls.some((start) => i >= start && i < start + 20);
    const flow = 100 + (stuck ? 0 : 50 * Math.sin((2 * Math.PI * i) / 50)) + 0.5 * normal(random);
    yield { ts: START + i * MINUTE, flow: rounded(flow), label: stuck ? 'stuck' : 'normal' };
  }
}
