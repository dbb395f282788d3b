import { expect, it } from 'vitest';
import { chiSquareQuantile, normalCuts } from '../../src/algorithms/critical-values.ts';

it.each([
  [0.95, 20, 31.410432844230918],
  [0.95, 19, 30.14352720564616],
  [0.99, 4, 13.276704135987622],
  [0.5, 1, 0.454936423119572],
  [0.001, 1, 1.5707971492624921e-6],
  [0.999, 2, 13.815510557964274],
  [0.05, 100, 77.92946516501726],
  [0.9999, 1000, 1174.9334965841604],
  [0.95, 10_000, 10233.748897677937],
])("the χ² quantile at %d with %d degrees of freedom is SciPy's", (p, degrees, expected) => {
  expect(chiSquareQuantile(p, degrees) / expected).toBeCloseTo(1, 9);
});

it("the normal cuts are SciPy's, mirror each other, and have an exact 0 in the middle", () => {
  const five = normalCuts(5);
  expect(five[0]).toBeCloseTo(-0.8416212335729142, 12);
  expect(five[1]).toBeCloseTo(-0.2533471031357997, 12);
  expect(five.map((cut) => -cut)).toEqual(five.toReversed());
  expect(normalCuts(26)[0]).toBeCloseTo(-1.7688250385187065, 12);
  expect(normalCuts(2)).toEqual([0]);
});
