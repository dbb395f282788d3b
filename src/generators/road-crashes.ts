// Made-up road crashes, in three coded tables shaped like those of NASS GES, and the mapping that labels them.
import { below, seeded, uniform } from '../base/random.ts';

const LABELS: Record<string, Record<number, string>> = {
  WEATHER: { 1: 'clear', 2: 'rain', 4: 'snow', 99: '' },
  SURFACE: { 1: 'dry', 2: 'wet', 4: 'ice' },
  EVENT: { 1: 'rollover', 12: 'other vehicle', 42: 'tree' },
  BODY: { 4: 'car', 30: 'pickup', 80: 'motorcycle' },
  SPEEDING: { 0: 'no', 1: 'yes' },
  DRINKING: { 0: 'no', 1: 'yes', 9: '' },
  INJURY: { 0: 'none', 1: 'minor', 3: 'serious' },
};

export const CRASH_MAPPING = [
  ...Object.entries(LABELS).flatMap(([column, labels]) =>
    Object.entries(labels).map(([code, label]) => ({ column, code, label })),
  ),
  { column: 'HOUR', to: 5, label: 'night' },
  { column: 'HOUR', from: 5, label: 'day' },
  { column: 'AGE', to: 21, label: 'under 21' },
  { column: 'AGE', from: 21, label: '21 and over' },
];

/** Three kinds of crash stand out: drink and speed at night, snow and ice, and motorcycles with serious injuries. */
export function* roadCrashes(seed: number, count: number) {
  const random = seeded(seed);
  const chance = (share: number) => uniform(random) < share;
  for (let index = 0; index < count; index++) {
    const CASENUM = 201_400_000_001 + index;
    const [drunk, winter, biker] = [chance(0.1), chance(0.09), chance(0.08)];
    const rain = !winter && chance(0.12);
    const alone = chance(drunk || winter ? 0.8 : 0.03);
    const accident = {
      CASENUM,
      HOUR: chance(drunk ? 0.85 : 0.04) ? below(random, 5) : 5 + below(random, 19),
      WEATHER: chance(0.02) ? 99 : winter ? 4 : rain ? 2 : 1,
      SURFACE: winter && chance(0.9) ? 4 : rain && chance(0.95) ? 2 : 1,
      EVENT: alone ? (winter ? 1 : 42) : 12,
    };
    const numbers = alone ? [1] : [1, 2];
    const vehicles = numbers.map((VEH_NO) => ({
      CASENUM,
      VEH_NO,
      BODY: biker && VEH_NO === 1 ? 80 : chance(0.2) ? 30 : 4,
      SPEEDING: Number(chance(drunk && VEH_NO === 1 ? 0.85 : 0.03)),
    }));
    const persons = numbers.map((VEH_NO) => ({
      CASENUM,
      VEH_NO,
      PER_NO: 1,
      AGE: 16 + below(random, 65),
      DRINKING: chance(0.03) ? 9 : Number(drunk && VEH_NO === 1),
      INJURY: chance(biker && VEH_NO === 1 ? 0.8 : 0.02) ? 3 : Number(chance(0.3)),
    }));
    yield { accident, vehicles, persons };
  }
}
