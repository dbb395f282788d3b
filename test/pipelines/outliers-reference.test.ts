// Accuracy on public data, beside scikit-learn's. The large sets take minutes, and run only with THALWEG_LONG=1.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { ranking } from '../../src/algorithms/ranking.ts';
import { cliOk } from '../support/cli.ts';
import { LONG } from '../support/long.ts';
import { scratch } from '../support/scratch.ts';
import { hasSharedData, sharedData } from '../support/shared-data.ts';

const reference = () => JSON.parse(readFileSync(sharedData('reference.json'), 'utf8'));
const SMALL = ['breastw.csv', 'pima.csv'];
const LARGE = ['annthyroid', 'cover', 'http', 'mulcross-like-synthetic', 'satellite', 'shuttle', 'smtp'];

describe.skipIf(!hasSharedData)('on public data', { timeout: 900_000 }, () => {
  const files = LONG ? [...SMALL, ...LARGE.map((name) => `${name}.csv.gz`)] : SMALL;

  it.each(files)('isolation-forest-evaluation of %s is about as good as scikit-learn', async (file) => {
    let ours = 0;
    for (const seed of [1, 2, 3, 4, 5]) {
      const flags = ['--in', sharedData(`outliers/${file}`), '--set', 'windows=1', '--set', `seed=${seed}`];
      ours += (await cliOk(['run', 'isolation-forest-evaluation', ...flags])).rows()[0].rocAuc / 5;
    }
    const { mean, sd } = reference().isolationForest[file].rocAuc;
    if (LONG) console.log(`${file}: ROC AUC ${ours.toFixed(4)}, scikit-learn ${mean} ± ${sd}`);
    expect(ours).toBeGreaterThanOrEqual(mean - 0.01 - 1.5 * sd);
  });

  it.runIf(LONG)('random-forest-intrusion, trained on the normal rows of KDD Cup 1999, is too', async () => {
    const [name, folder] = ['kddcup-10-percent.csv.gz', scratch()];
    const [all, normal, scored] = [sharedData(`kdd99/${name}`), join(folder, 'normal.csv'), join(folder, 'scored.csv')];
    const lines = gunzipSync(readFileSync(all)).toString().split('\n');
    writeFileSync(normal, lines.filter((line, i) => i === 0 || line.endsWith(',normal.')).join('\n'));
    await cliOk([
      'run',
      'random-forest-intrusion',
      '--in',
      `history=${normal}`,
      '--in',
      `sensor_messages=${all}`,
      '--out',
      scored,
    ]);

    const [header, ...rows] = readFileSync(scored, 'utf8').trim().split('\n');
    const column = header.split(',').indexOf('score');
    const scores = (attacks: boolean) =>
      rows.filter((row) => row.includes(',normal.,') !== attacks).map((row) => Number(row.split(',')[column]));
    const { rocAuc } = ranking(scores(true), scores(false));
    console.log(`${name}: ROC AUC ${rocAuc}`);
    expect(rows.length).toBe(494_021);
    expect(rocAuc).toBeGreaterThanOrEqual(
      reference().randomForestIntrusion[name].trainedOnNormalRows.rocAuc.mean - 0.03,
    );
  });
});
