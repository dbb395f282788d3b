/** A higher `score` is stranger. */
export interface Verdict {
  score: number;
  anomaly: boolean;
}

/** The result where there is nothing to judge by. */
export interface Unscored {
  score: null;
  anomaly: false;
}
