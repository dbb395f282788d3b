// ROC AUC and average precision, straight from their definitions.
const mean = (values: number[]) => values.reduce((sum, value) => sum + value, 0) / values.length;

export const naiveRocAuc = (positives: number[], negatives: number[]): number =>
  mean(positives.flatMap((p) => negatives.map((n) => (p > n ? 1 : p === n ? 0.5 : 0))));

export function naiveAveragePrecision(positives: number[], negatives: number[]): number {
  const atLeast = (scores: number[], threshold: number) => scores.filter((score) => score >= threshold).length;
  return mean(positives.map((p) => atLeast(positives, p) / (atLeast(positives, p) + atLeast(negatives, p))));
}
