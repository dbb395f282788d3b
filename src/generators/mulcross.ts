import { normal, seeded, uniform } from '../base/random.ts';

/**
 * Points in the manner of Mulcross (Rocke and Woodruff, 1996): one broad cloud in four dimensions, and two tight clusters
 * on opposite sides of it. The clusters hold `outlierShare` of the rows, and have the label 1.
 */
export function* mulcross(seed: number, rows: number, outlierShare = 0.1) {
  const random = seeded(seed);
  for (let i = 0; i < rows; i++) {
    const outlier = uniform(random) < outlierShare;
    const centre = outlier ? (uniform(random) < 0.5 ? -3 : 3) : 0;
    const draw = () => Math.round(1e4 * (centre + (outlier ? 0.3 : 1) * normal(random))) / 1e4 + 0;
    yield { v1: draw(), v2: draw(), v3: draw(), v4: draw(), label: Number(outlier) };
  }
}
