// The models and their predictions are scikit-learn's, written by test/fixtures/onnx/export.py.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { from, type OnnxOptions, onnx, pipeline, run } from 'thalweg';
import { results } from 'thalweg/testing';
import { describe, expect, it } from 'vitest';
import { modelsOf, publish, rollback } from '../../src/cli/actions/model-actions.ts';
import { cli, parseLines } from '../support/cli.ts';
import { ROOT } from '../support/root.ts';
import { scratch } from '../support/scratch.ts';

const fixture = (name: string) => join(ROOT, 'test/fixtures/onnx', name);
const payments = parseLines(readFileSync(fixture('predictions.ndjson'), 'utf8'));
const features = ['amount', 'hour', 'km'];

const scoring = (options: Partial<OnnxOptions>) =>
  pipeline({ name: 'payments', flow: () => ({ scores: from('payments').apply(onnx({ name: 'risk', ...options })) }) });

const scored = (model: string, options: Partial<OnnxOptions>, rows = payments, more = {}): Promise<any> =>
  results(scoring({ file: fixture(`${model}.onnx`), ...options }), { inputs: { payments: rows }, ...more });

describe('an ONNX file', () => {
  it.each<[string, string, Partial<OnnxOptions>]>([
    ['forest', 'forest', { features }],
    ['logistic', 'logistic', { features }],
    ['network', 'network', { features }],
    ['isolation', 'isolation', { features, score: ({ scores }) => Number(scores) }],
    ['by-column', 'byColumn', {}],
  ])('scores as scikit-learn does, and the same in any batches: %s', async (model, column, options) => {
    const { scores } = await scored(model, options);
    expect(scores.map(({ value }: any) => value)).toEqual(payments);
    for (const { value, score, anomaly } of scores) {
      expect(score).toBeCloseTo(value[column], 4);
      expect(anomaly).toBe(value[column] >= 0.5);
    }
    for (const batchSize of [1, 7])
      expect((await scored(model, options, payments, { batchSize })).scores).toEqual(scores);
  });

  it('gives its other outputs too', async () => {
    const { scores } = await scored('by-column', {});
    expect(scores.map(({ outputs }: any) => outputs.output_label)).toEqual(payments.map((row) => row.byColumnClass));
  });

  it('fails only the records that it cannot score', async () => {
    const [sound] = payments;
    const rows = [
      sound,
      { ...sound, amount: 'n/a' },
      { ...sound, channel: 'post' },
      { channel: 'web', amount: 1 },
      sound,
    ];
    const { scores, rejected } = await scored('by-column', {}, rows, { onError: 'reject' });
    expect(scores.map(({ value }: any) => value)).toEqual([sound, sound]);
    expect(rejected.map(({ reason }: any) => reason)).toEqual([
      expect.stringContaining('"amount" should be a number, or null for a missing one, but is "n/a"'),
      expect.stringContaining('Unknown Category'),
      expect.stringContaining('"km" should be a number, or null for a missing one, but is missing'),
    ]);
    const missing = await scored('logistic', { features }, [{ ...sound, km: null }]);
    expect(missing.scores).toMatchObject([{ score: null, anomaly: false }]);
  });

  it('says what is wrong with a model', async () => {
    await expect(scored('forest', { features: ['amount'] })).rejects.toThrow(/takes 3 features, and onnx\(\) names 1/);
    await expect(scored('by-column', { features })).rejects.toThrow(/by their names/);
    await expect(scored('isolation', { features })).rejects.toThrow(/which of that is the score/);
    await expect(scored('absent', { features })).rejects.toThrow(/absent\.onnx/);
    await expect(scored('', { file: undefined })).rejects.toThrow(/no file.\nAdd --models/);
  });
});

describe('published ONNX files', () => {
  it('are swapped in and rolled back while a run goes on, and one that does not fit is refused', async () => {
    const flags = { models: join(scratch(), 'models'), model: 'payments/risk' } as any;
    const [[payment], seen, warnings] = [payments, [] as any[], [] as string[]];
    const isBy = (column: string) => () => Math.abs(seen.at(-1)?.score - payment[column]) < 1e-5;
    async function* feedUntil(done: () => boolean) {
      while (!done()) yield await new Promise((resolve) => setTimeout(resolve, 10, payment));
    }
    async function* story() {
      yield* feedUntil(isBy('forest'));
      await publish(fixture('logistic.onnx'), flags);
      yield* feedUntil(isBy('logistic'));
      await rollback(await modelsOf(flags), undefined);
      yield* feedUntil(isBy('forest'));
      await publish(fixture('by-column.onnx'), flags);
      yield* feedUntil(() => warnings.length > 0);
      yield payment;
    }
    await publish(fixture('forest.onnx'), flags);
    const log = ({ level, message }: any) => void (level === 'warn' && warnings.push(message));
    const running = run(scoring({ features }), { inputs: { payments: story() }, models: flags.models, log } as any);
    for await (const row of running.output('scores')) seen.push(row);

    const versions = seen.map(({ version }) => version).filter((each, at, every) => each !== every[at - 1]);
    expect(versions).toEqual([expect.stringMatching(/^onnx-\w{12}$/), expect.any(String), versions[0]]);
    expect(warnings).toEqual([expect.stringMatching(`is refused: it takes .* ${versions[0]} stays in use`)]);
  });

  it('opens one that was published in the first layout', async () => {
    const running = run(scoring({ features }), { inputs: { payments }, models: fixture('published') });
    for await (const { value, score } of running.output('scores'))
      expect(score).toBeCloseTo(value.logistic as number, 4);
    expect((await running.done).read.payments).toBe(100);
  });

  it('must be ONNX', async () => {
    const args = ['models', 'publish', fixture('export.py'), '--model', 'payments/risk', '--models', 'models'];
    const { code, stderr } = await cli(args, { cwd: scratch() });
    expect([code, stderr]).toEqual([1, expect.stringMatching(/is not published: ONNX Runtime can't load it/)]);
  });
});
