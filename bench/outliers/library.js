// library.js WORK CSV [TREES DEPTH]: what peer.py does, with thalweg/algorithms. No peer explains its scores, so
// `reasons` is 0. The peers start from a matrix of numbers; this starts from records.
import { halfSpaceTrees, isolationForest, unsupervisedForest } from '../../dist/src/algorithms/index.js';
import { accuracyOf, readTable, timed } from './tables.js';

const [name, path, trees, depth] = process.argv.slice(2);

const works = {
  'isolation-forest'(rows) {
    const forest = isolationForest({ reasons: 0 });
    const model = forest.fit(rows);
    const scores = rows.map((row) => forest.predict(model, row).score);
    return () => scores;
  },
  'unsupervised-forest'(rows) {
    const forest = unsupervisedForest({ reasons: 0 });
    const model = forest.fit(rows);
    return () => rows.map((row) => forest.predict(model, row).score);
  },
  'half-space-trees'(rows) {
    const detector = halfSpaceTrees({ trees: Number(trees), depth: Number(depth), reasons: 0 });
    const state = detector.create();
    const scores = rows.map((row) => detector.next(state, row).score);
    return () => scores;
  },
};

const rows = readTable(path);
for (const part of [0, 1, 2]) works[name](rows.filter((_, i) => i % 10 === part));
const { result: scores, ...clock } = timed(() => works[name](rows));
console.log(JSON.stringify({ ...clock, rocAuc: accuracyOf(rows.slice(250), scores().slice(250)).rocAuc }));
