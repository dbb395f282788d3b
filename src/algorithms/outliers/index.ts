export { type LabelReader, labelReader } from '../labels.ts';
export { keyIn } from './cells.ts';
export { type ClassificationMetrics, classification } from './classification.ts';
export type { Explanation } from './explanation.ts';
export { halfSpaceTrees, halfSpaceTreesParams } from './half-space-trees.ts';
export { isolationForest, isolationForestParams } from './isolation-forest.ts';
export { randomCutForest, randomCutForestParams } from './random-cut-forest.ts';
export { unsupervisedForest, unsupervisedForestParams } from './unsupervised-forest.ts';
export { type OutlierVerdict, withReasons, withScore } from './verdict.ts';
