import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { seeded, uniform } from '../../src/base/random.ts';
import { rowsIn } from '../support/ndjson.ts';
import { ROOT } from '../support/root.ts';
import { findingsOf, folderOf, pipelineOf } from './in-process.ts';

const random = seeded(1);
/** Nothing but the label tells the frauds from the rest. */
const NOISE = Array.from({ length: 900 }, (_, at) => ({
  x: uniform(random),
  y: uniform(random),
  is_fraud: Number(at % 45 === 44),
}));
const unlabelled = NOISE.map(({ x, y }) => ({ x, y }));

describe('a label is never a feature', () => {
  it.each(['isolation-forest', 'half-space-trees', 'random-cut-forest'])('of %s, whose rows keep it', async (name) => {
    const at = folderOf({ 'with.ndjson': NOISE, 'without.ndjson': unlabelled });
    const replay = (file: string, flags: object) =>
      findingsOf(name, {
        in: ['points', ...(name === 'isolation-forest' ? ['history'] : [])].map((input) => `${input}=${at(file)}`),
        out: [`scores=${at(`scores-${file}`)}`],
        set: ['trees=10'],
        ...flags,
      });
    const { metrics } = await replay('with.ndjson', { label: 'is_fraud', workers: 2 });
    await replay('without.ndjson', {});
    expect(metrics.averagePrecision).toBeLessThan(0.1);
    const blind = rowsIn(at('scores-without.ndjson')).map((row, index) => ({
      ...row,
      is_fraud: NOISE[index].is_fraud,
    }));
    expect(rowsIn(at('scores-with.ndjson'))).toEqual(blind);
  });

  it.each([
    ['is_fraud', { label: 'IS_FRAUD' }],
    ['Label', {}],
  ])('where a file of ids has the same column %s', async (column, flags) => {
    const rows = NOISE.map(({ is_fraud, ...row }, id) => ({ ...row, id: `t${id}`, [column]: is_fraud }));
    const at = folderOf({ 'in.ndjson': rows, 'labels.ndjson': rows.map(({ x, y, ...row }) => row) });
    const { metrics } = await findingsOf('isolation-forest', {
      in: ['points', 'history'].map((input) => `${input}=${at('in.ndjson')}`),
      ...{ set: ['trees=10'], labels: at('labels.ndjson'), workers: 2, ...flags },
    });
    expect(metrics.averagePrecision).toBeLessThan(0.1);
  });

  const SUM = '(row) => Object.values(row).reduce((sum, cell) => sum + cell, 0)';
  const detector = (score: string) =>
    `{ create: () => 0, next: (_, row) => ({ score: (${score})(row), anomaly: false }) }`;
  const own = (flow: string, flags = {}) => {
    const at = folderOf({ 'own.ts': pipelineOf(flow, '{ n: z.number().default(0) }'), 'in.ndjson': NOISE });
    return findingsOf(at('own.ts'), { in: [at('in.ndjson')], label: 'value.is_fraud', ...flags });
  };

  it("of a user's detector, in a sweep or a comparison too, or inside a list", async () => {
    const flow = `from('in').detect(${detector(SUM)})`;
    const { metrics, rival } = await own(flow, { sweep: ['n=1,2'], compare: ['n=3'] });
    const nested = await own(
      `from('in').keyBy(() => 0).lastN(1).detect(${detector(`([row]) => (${SUM})(row)`)}).map((run) => ({ ...run, value: run.value[0] }))`,
    );
    for (const { rocAuc } of [metrics, rival.metrics, nested.metrics]) expect(rocAuc).toBeLessThan(0.7);
  });

  it('but a supervised estimator can read it as its target', async () => {
    const estimator = `{ format: 'own/1', unscored: {},
      fit: (rows) => [...rows].map((row) => [Object.keys(row).length, row.is_fraud]).filter(([, target]) => target),
      predict: (model, row) => ({ score: model.length * 100 + model[0][0] * 10 + (row.is_fraud ?? 7), anomaly: false }) }`;
    const { budget } = await own(`from('in').apply(from('in').window(all()).fit(${estimator}))`, { budget: '100%' });
    expect(budget.threshold).toBe(20 * 100 + 2 * 10 + 7);
  });

  it('of an ONNX model, which is told why it lacks one', async () => {
    const file = join(ROOT, 'test/fixtures/onnx/logistic.onnx');
    const replay = (third: string) => {
      const model = `onnx(${JSON.stringify({ name: 'risk', file, features: ['x', 'y', third] })})`;
      const source = pipelineOf(`from('in').apply(${model})`).replace('from,', 'from, onnx,');
      const at = folderOf({ 'own.ts': source, 'in.ndjson': NOISE });
      return findingsOf(at('own.ts'), { in: [at('in.ndjson')], label: 'value.is_fraud' });
    };
    expect((await replay('x')).metrics.incidents).toBe(20);
    await expect(replay('is_fraud')).rejects.toThrow(/is the label, so it can't be a feature/);
  });

  it('of a map: one that scores by it fails, and one that passes it to a model warns', async () => {
    await expect(own(`from('in').map((value) => ({ value, score: (${SUM})(value), anomaly: false }))`)).rejects.toThrow(
      /map-1.* makes "score" out of the label/,
    );
    const { said } = await own(
      `from('in').map((row) => ({ ...row, all: Object.values(row) })).detect(${detector('() => 0')})`,
    );
    expect(said).toMatch(/makes "all" out of the label .* a model gets that/);
    const chance = await own(`from('in').map((value) => ({ value, score: Math.random(), anomaly: false }))`);
    expect(chance.said).not.toMatch(/out of the label/);
  });

  it('that is named as one, nor the verdict that took its name', async () => {
    const at = folderOf({ 'in.ndjson': NOISE.map(({ x, is_fraud }) => ({ x, anomaly: is_fraud })) });
    const replay = (flags: object) => findingsOf('half-space-trees', { in: [at('in.ndjson')], ...flags });
    await expect(replay({ label: 'x', set: ['features=x'] })).rejects.toThrow(/can't be a feature/);
    await expect(replay({ label: 'anomaly' })).rejects.toThrow(/"input_anomaly": give that to --label/);
    expect((await replay({ label: 'input_anomaly' })).metrics.averagePrecision).toBeLessThan(0.1);
  });
});

/** Three cards pay at each of ten times. The first alerts at 2 and 3, and the second at 8. */
const PAYMENTS = Array.from({ length: 30 }, (_, at) => {
  const [ts, card] = [Math.floor(at / 3), ['ann', 'bob', 'cy'][at % 3]];
  const anomaly = ['ann2', 'ann3', 'bob8'].includes(card + ts);
  return {
    id: `00${at}`,
    ts,
    card,
    till: at % 3,
    anomaly,
    score: Number(anomaly),
    bad: card === 'ann' && ts >= 2 && ts <= 4,
  };
});
const ROWS = "from('in', { time: 'ts' })";
const BY_CARD = `${ROWS}.keyBy((row) => row.card).map(({ card, ...row }) => row)`;

function against(labels: string | undefined, flags = {}, flow = ROWS) {
  const at = folderOf({ 'own.ts': pipelineOf(flow), 'in.ndjson': PAYMENTS, 'labels.csv': labels ?? '' });
  return findingsOf(at('own.ts'), { in: [at('in.ndjson')], labels: labels && at('labels.csv'), ...flags });
}
const ANNS = { tp: 2, fn: 1, fp: 1, incidents: 1, incidentsCaught: 1, falseAlarms: 1 };

describe('an incident of one card', () => {
  it.each([
    ['a field of its name', 'Card', {}, ROWS],
    ['the keys of the rows', 'card', {}, BY_CARD],
    ['--label-by', 'holder', { labelBy: 'card=holder' }, ROWS],
    ['--label-by key', 'holder', { labelBy: 'key=holder' }, BY_CARD],
  ])('is matched by %s', async (_, column, flags, flow) => {
    expect((await against(`${column},start,end,note\nann,2,4,stolen\n`, flags, flow)).metrics).toMatchObject(ANNS);
  });

  it.each([
    ['card_id', 'ann', ROWS, /may be the rows' "card".\n.*--label-by card=card_id/],
    ['card', '****1234', ROWS, /none of its values is in the rows' "card"/],
    ['key', 'ann', ROWS, /the rows have no key/],
    ['severity', '2', `${ROWS}.keyBy((row) => row.till)`, /numbers may be the rows' keys/],
  ])('is refused where the column %s only may name it', async (column, cell, flow, message) => {
    await expect(against(`${column},start,end\n${cell},2,4\n`, {}, flow)).rejects.toThrow(message);
  });

  it.each([
    ['lies outside the rows', 'ann,20,24', { incidents: 0, fp: 3 }],
    ['names no card', ',2,4', { incidents: 1, tp: 2, fn: 7 }],
  ])('is no reason to refuse the file where it %s', async (_, line, metrics) => {
    expect((await against(`card,start,end\n${line}\n`)).metrics).toMatchObject(metrics);
  });

  it('brings a warning where rows without a key call its column otherwise', async () => {
    expect((await against('holder,start,end\nann,2,4\n')).said).toMatch(/applied to all rows.*"holder"/);
    expect((await against('id,start,end\n1,2,4\n')).said).not.toMatch(/applied to all/);
  });

  it('is not made of a note, or of the id of the incident', async () => {
    const { metrics, said } = await against('id,start,end,note\n001,2,4,outage\n', {}, BY_CARD);
    expect([metrics.tp, metrics.fn, said]).toEqual([2, 7, expect.stringContaining('applied to all 3 keys')]);
  });
});

describe('labels by id', () => {
  it.each([
    ['id,filed\n006,x\n009,x\n0012,x\n', {}],
    ['payment\n006\n009\n0012\n', { labelBy: 'id=payment' }],
    ['id,outcome\n006,fraud\n009,fraud\n0012,fraud\n0025,legit\n', { label: 'outcome' }],
  ])('mark the listed rows: %j', async (labels, flags) => {
    expect((await against(labels, flags)).metrics).toMatchObject({ rows: 30, tp: 2, fn: 1, fp: 1 });
  });

  it('say how many are in no row', async () => {
    expect((await against('id\n006\n999\n')).said).toMatch(/Of the 2 labelled ids, 1 are in no row.*999/);
  });

  it.each([
    ['id\n6\n9\n', {}, /No row has one of the labelled ids/],
    ['payment\n006\n', {}, /have no "payment" to match/],
    ['payment,filed\n006,x\n', {}, /Name the column of the records' ids with --label-by/],
    ['id\n006\n', { labelBy: 'uuid' }, /has no column "uuid"/],
    ['id,fraud\n006,1\n009,0\n', {}, /"fraud" looks like a label/],
    ['id,label\n006,1\n006,0\n', {}, /line 3: "006" is listed before/],
  ])('are refused: %j', (labels, flags, message) => expect(against(labels, flags)).rejects.toThrow(message));
});

describe('an output of only alerts', () => {
  const ALERTS = `${ROWS}.filter((row) => row.anomaly)`;
  const given = ({ metrics }: any) => Object.keys(metrics).filter((name) => metrics[name] !== null);
  const BY_ROW = ['rows', 'tp', 'fp', 'precision', 'falseAlarms', 'alerts'];

  it.each([undefined, 0.5, 2])('gives only the figures that it supports, with a threshold of %s', async (threshold) => {
    const findings = await against(undefined, { label: 'bad', threshold, budget: '100%' }, ALERTS);
    expect(given(findings)).toEqual(BY_ROW.filter((name) => threshold !== 2 || name !== 'precision'));
    expect([findings.baselines, findings.budget.recall]).toEqual([undefined, null]);
  });

  it('gives those by incident too, where a file lists the incidents', async () => {
    const { metrics } = await against('card,start,end\nann,1,4\ncy,0,0\n', {}, ALERTS);
    expect(metrics).toMatchObject({ incidents: 2, incidentsCaught: 1, incidentPrecision: 0.5, timeToDetection: 1 });
    expect(metrics).toMatchObject({ recall: null, nabScore: null, alertsPerDay: null });
  });
});

describe('--each', () => {
  const at = () =>
    folderOf({
      'own.ts': pipelineOf(`${ROWS}.keyBy((row) => row.card)`),
      'series/1.ndjson': PAYMENTS,
      'series/11.ndjson': PAYMENTS.slice(0, 15),
      'series/labels.csv': 'file,card,start,end\n1.ndjson,ann,2,4\n11.ndjson,bob,1,1\n',
    });

  it('scores each file as a replay of its own does, adds the counts and averages the rankings', async () => {
    const path = at();
    const replay = (where: string, each?: boolean) =>
      findingsOf(path('own.ts'), { in: [path(where)], label: 'bad', each });
    const { series, metrics, summary } = await replay('series/*.ndjson', true);
    const [first, second] = [(await replay('series/1.ndjson')).metrics, (await replay('series/11.ndjson')).metrics];
    expect(series.map((each: any) => each.metrics)).toEqual([first, second]);
    expect(metrics).toMatchObject({
      rows: 45,
      tp: 4,
      fp: 1,
      precision: 0.8,
      rocAuc: (first.rocAuc + second.rocAuc) / 2,
    });
    expect(summary.read).toEqual({ in: 45 });
    await expect(replay('series/1.ndjson', true)).rejects.toThrow(/needs one folder or glob/);
  });

  it('takes the incidents of each file from one that lies beside them', async () => {
    const path = at();
    const { series } = await findingsOf(path('own.ts'), {
      in: [path('series')],
      labels: path('series/labels.csv'),
      each: true,
    });
    expect(series.map((each: any) => each.metrics)).toMatchObject([ANNS, { incidents: 1, incidentsCaught: 0 }]);
  });
});

describe('labels for several files', () => {
  const files = { 'in/a.ndjson': PAYMENTS, 'in/b.ndjson': PAYMENTS, 'in/clean.ndjson': PAYMENTS.slice(15) };

  it.each([
    ['a', 1],
    ['clean', 0],
  ])("give the file %s only its own incidents, and not its history's", async (name, incidents) => {
    const at = folderOf({ ...files, 'labels.csv': 'file,start,end\na.ndjson,2,4\nb.ndjson,7,8\n' });
    const { metrics } = await findingsOf('isolation-forest', {
      in: [`history=${at('in/b.ndjson')}`, `points=${at(`in/${name}.ndjson`)}`],
      ...{ set: ['trees=2'], labels: at('labels.csv') },
    });
    expect(metrics.incidents).toBe(incidents);
  });

  it('may have no id in one file or fold, but must have one in some', async () => {
    const at = folderOf({ ...files, 'own.ts': pipelineOf(ROWS), 'ids.csv': 'id\n006\n', 'wrong.csv': 'id\n6\n' });
    const each = (labels: string) => findingsOf(at('own.ts'), { in: [at('in')], each: true, labels: at(labels) });
    expect((await each('ids.csv')).series.map(({ metrics }: any) => metrics.tp)).toEqual([1, 1, 0]);
    await expect(each('wrong.csv')).rejects.toThrow(/No row has one of the labelled ids/);
    const { folds } = await findingsOf('isolation-forest', {
      ...{ in: [`points=${at('in/a.ndjson')}`], set: ['trees=2'], labels: at('ids.csv'), folds: 3, workers: 1 },
    });
    expect(folds.map(({ incidents }: any) => incidents).sort()).toEqual([0, 0, 1]);
  });
});
