// node bench/outliers/study.js [forests|streams|intrusion] [DATA]: the accuracy tables of docs/outliers.md, as Markdown.
// It needs a build, and the public data sets in DATA (by default THALWEG_DATA, or ../shared/data).
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import {
  halfSpaceTrees,
  isolationForest,
  randomCutForest,
  unsupervisedForest,
} from '../../dist/src/algorithms/index.js';
import { seeded, uniform } from '../../dist/src/dsl/random.js';
import { accuracyOf, isOutlier, readTable, timed } from './tables.js';

const [study = 'forests', data = process.env.THALWEG_DATA ?? '../shared/data'] = process.argv.slice(2);
const reference = JSON.parse(readFileSync(join(data, 'reference.json'), 'utf8'));
const SEEDS = [1, 2, 3, 4, 5];

const mean = (values) => values.reduce((sum, value) => sum + value) / values.length;
const sd = (values) =>
  Math.sqrt(values.reduce((sum, value) => sum + (value - mean(values)) ** 2, 0) / (values.length - 1));
const spread = (values) => `${mean(values).toFixed(3)} ± ${sd(values).toFixed(3)}`;
const print = (...cells) => console.log(`| ${cells.join(' | ')} |`);

function printHeader(...cells) {
  print(...cells);
  print(...cells.map(() => '---'));
}

function* sets() {
  for (const [file, { rocAuc }] of Object.entries(reference.isolationForest)) {
    yield { name: file.split('.')[0], rows: readTable(join(data, 'outliers', file)), rocAuc };
  }
}

function fitAndScore(estimator, train, test) {
  const { result, cpuSeconds } = timed(() => {
    const model = estimator.fit(train);
    return test.map((row) => estimator.predict(model, row).score);
  });
  return { ...accuracyOf(test, result), cpuSeconds };
}

/** Fits on a random 80% and scores the rest. The last line is the CPU time over all sets. */
function forests() {
  const shapes = [0, Infinity].flatMap((extension) =>
    [
      [100, 256],
      [10, 256],
      [100, 100],
      [10, 100],
    ].map(([trees, samples]) => ({ trees, samples, extension })),
  );
  const seconds = shapes.map(() => 0);
  printHeader(
    'Set',
    'scikit-learn',
    ...shapes.map((s) => `${s.trees} × ${s.samples}${s.extension ? ', extended' : ''}`),
  );
  for (const { name, rows, rocAuc } of sets()) {
    const cells = shapes.map((shape, i) => {
      const extension = Math.min(shape.extension, Object.keys(rows[0]).length - 2);
      const runs = SEEDS.map((seed) => {
        const [random, train, test] = [seeded(-seed), [], []];
        for (const row of rows) (uniform(random) < 0.8 ? train : test).push(row);
        return fitAndScore(isolationForest({ ...shape, extension, seed, reasons: 0 }), train, test);
      });
      seconds[i] += mean(runs.map((run) => run.cpuSeconds));
      return spread(runs.map((run) => run.rocAuc));
    });
    print(name, `${rocAuc.mean.toFixed(3)} ± ${rocAuc.sd.toFixed(3)}`, ...cells);
  }
  print('CPU seconds', '', ...seconds.map((each) => each.toFixed(2)));
}

/** Streams each set once, in the order of its file, and gives ROC AUC and average precision. */
function streams() {
  const detectors = {
    'half-space trees': halfSpaceTrees({ reasons: 0 }),
    'with `mean` geometric': halfSpaceTrees({ mean: 'geometric', reasons: 0 }),
    'random cut forest': randomCutForest({ reasons: 0 }),
    'with `scale`': randomCutForest({ scale: true, reasons: 0 }),
  };
  printHeader('Set', ...Object.keys(detectors));
  for (const { name, rows } of sets()) {
    const cells = Object.values(detectors).map((detector) => {
      const state = detector.create();
      const { rocAuc, averagePrecision } = accuracyOf(
        rows,
        rows.map((row) => detector.next(state, row).score),
      );
      return `${rocAuc.toFixed(3)} / ${averagePrecision.toFixed(3)}`;
    });
    print(name, ...cells);
  }
}

/** Scores every row of KDD Cup 1999. */
function intrusion() {
  const [[file, { trainedOnAllRows, trainedOnNormalRows }]] = Object.entries(reference.randomForestIntrusion);
  const rows = readTable(join(data, 'kdd99', file));
  printHeader('History', 'Thalweg', 'scikit-learn');
  for (const [name, history, { rocAuc }] of [
    ['Normal rows', rows.filter((row) => !isOutlier(row)), trainedOnNormalRows],
    ['All rows', rows, trainedOnAllRows],
  ]) {
    const runs = SEEDS.map((seed) => fitAndScore(unsupervisedForest({ seed, reasons: 0 }), history, rows));
    print(name, spread(runs.map((run) => run.rocAuc)), `${rocAuc.mean.toFixed(3)} ± ${rocAuc.sd.toFixed(3)}`);
  }
}

({ forests, streams, intrusion })[study]();
