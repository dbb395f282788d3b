import { readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { ranking } from '../../dist/src/algorithms/ranking.js';

/** The records of a CSV file without quotes, as a JSON decoder would give them. */
export function readTable(path) {
  const bytes = readFileSync(path);
  const [header, ...lines] = (path.endsWith('.gz') ? gunzipSync(bytes) : bytes).toString().trim().split('\n');
  const names = header.split(',');
  const field = (cell, i) => `"${names[i]}":${Number.isNaN(Number(cell)) ? `"${cell}"` : Number(cell)}`;
  return lines.map((line) => JSON.parse(`{${line.split(',').map(field)}}`));
}

export const isOutlier = ({ label }) => ![0, 'normal', 'normal.'].includes(label);

/** ROC AUC and average precision, over the rows that have a score. */
export function accuracyOf(rows, scores) {
  const side = (outliers) => scores.filter((score, i) => score !== null && isOutlier(rows[i]) === outliers);
  return ranking(side(true), side(false));
}

/** With --expose-gc, the garbage of what came before is collected off the clock. */
export function timed(work) {
  globalThis.gc?.();
  const [began, spent] = [performance.now(), process.cpuUsage()];
  const result = work();
  const { user, system } = process.cpuUsage(spent);
  return { result, seconds: (performance.now() - began) / 1000, cpuSeconds: (user + system) / 1e6 };
}
