/** The figures by which one setting or version may be better than another. More is better. */
export const RANKINGS = [
  'f1',
  'precision',
  'recall',
  'averagePrecision',
  'rocAuc',
  'nabScore',
  'incidentsCaught',
  'incidentPrecision',
  'incidentF1',
  'vusPr',
] as const;

export type RankBy = (typeof RANKINGS)[number];
