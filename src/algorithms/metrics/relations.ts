// How well each metric of a record follows from the others: a linear regression on their standard scores, which is
// learnt online by normalised least mean squares.

/** Only this many metrics take part, since the cost grows with the square of their number. */
const MOST = 64;
const [STEP, SLOW, SMOOTHING] = [0.05, 0.002, 0.4];
/** Standard scores are held within this. */
const LIMIT = 8;
/** A metric follows from the others if they leave less than this share of its variance. */
const EXPLAINED = 0.25;

export interface Relation {
  count: number;
  mean: number;
  variance: number;
  /** One for each metric of the key, by its place. */
  weights: number[];
  /** The size of the regression's error lately, and the mean of its square in the long run. */
  error: number;
  unexplained: number;
}

export const createRelation = (): Relation => ({
  count: 0,
  mean: 0,
  variance: 0,
  weights: [],
  error: 0,
  unexplained: 1,
});

export const followsOthers = ({ unexplained }: Relation): boolean => unexplained < EXPLAINED;

/** Learns the value, and returns its standard score. */
function standardise(relation: Relation, value: number): number {
  const weight = Math.max(SLOW, 1 / ++relation.count);
  const difference = value - relation.mean;
  relation.mean += weight * difference;
  relation.variance = (1 - weight) * (relation.variance + weight * difference * difference);
  const score = relation.variance > 0 ? (value - relation.mean) / Math.sqrt(relation.variance) : 0;
  return Math.max(-LIMIT, Math.min(score, LIMIT));
}

/** Updates each metric's `error` from a record's values. A record that lacks a value, as NaN, says nothing of them. */
export function relate(metrics: readonly { relation: Relation }[], values: readonly number[]): void {
  const places = [...metrics.keys()].filter((i) => !Number.isNaN(values[i]) && i < MOST);
  if (places.length < 2) return;
  const scores = places.map((i) => standardise(metrics[i].relation, values[i]));
  const power = scores.reduce((sum, score) => sum + score * score, 1);
  places.forEach((place, i) => {
    const { relation } = metrics[place];
    const { weights } = relation;
    while (weights.length < Math.min(metrics.length, MOST)) weights.push(0);
    let error = scores[i];
    for (let j = 0; j < places.length; j++) if (j !== i) error -= weights[places[j]] * scores[j];
    const step = (Math.max(STEP, 1 / Math.sqrt(relation.count)) * error) / power;
    for (let j = 0; j < places.length; j++) if (j !== i) weights[places[j]] += step * scores[j];
    relation.error += (Math.abs(error) - relation.error) * SMOOTHING;
    relation.unexplained +=
      (Math.min(error * error, 1) - relation.unexplained) * Math.max(SLOW, 2 / (relation.count + 1));
  });
}
