import { readFile } from 'node:fs/promises';
import { preview, ThalwegError } from '../../base/errors.ts';
import { fileError } from '../../connectors/files/file-errors.ts';
import { misuse } from '../../dsl/messages.ts';
import type { ImportedModel, Predictor } from '../../dsl/plan.ts';
import { createStep, standFor } from '../../dsl/step.ts';
import type { Model } from '../../dsl/stream.ts';
import type { OnnxOutputs } from './outputs.ts';
import { predictorOf } from './predictor.ts';
import { ONNX } from './session.ts';

/** How records become a model's inputs, and its outputs a score. */
export interface OnnxOptions<F extends string = string> {
  /**
   * Its name among the published models, after the pipeline's.
   * @example onnx({ name: 'risk' }) // thalweg models publish risk.onnx --model payments/risk --models models
   */
  name: string;
  /**
   * The model for a run without `--models`. A relative path starts at the working directory.
   * @example onnx({ name: 'risk', file: new URL('risk.onnx', import.meta.url) })
   */
  file?: string | URL;
  /**
   * The fields that fill the model's one input, in the order of its columns. Without them, each input takes the field of its name.
   * @example onnx({ name: 'risk', features: ['amount', 'hour', 'km'] })
   */
  features?: readonly F[];
  /**
   * By default, the probability of the second of two classes, or the model's only number.
   * @example onnx({ name: 'isolation', features: ['x', 'y'], score: ({ scores }) => -Number(scores), threshold: 0 })
   */
  score?: (outputs: OnnxOutputs) => number;
  /**
   * A score from here up is an anomaly. The default is 0.5.
   * @example onnx({ name: 'risk', threshold: 0.9 })
   */
  threshold?: number;
}

/** `score` is null where the model gives NaN. `outputs` has all that it gives. */
export interface OnnxVerdict {
  score: number | null;
  anomaly: boolean;
  outputs: OnnxOutputs;
}

async function fromFile({ name, file, ...scoring }: OnnxOptions): Promise<Predictor> {
  if (file === undefined) {
    throw new ThalwegError('usage', `The model "${name}" has no file.`, 'Add --models FOLDER, or give onnx() a file.');
  }
  const bytes = await readFile(file).catch((error) => Promise.reject(fileError('input', String(file), error)));
  const predictor = await predictorOf(bytes, scoring);
  if (typeof predictor !== 'string') return predictor;
  throw new ThalwegError('model', `${file} is refused: ${predictor}.`, 'Export the model again, or correct onnx().');
}

/**
 * A model that was trained elsewhere, such as in scikit-learn, for `apply`. It needs the package `onnxruntime-web`.
 *
 * @example
 * payments.apply(onnx({ name: 'risk', file: 'risk.onnx', features: ['amount', 'hour', 'km'] })).map(withScore)
 */
export function onnx<const F extends string = never>(
  options: OnnxOptions<F>,
): Model<{ readonly [Field in F]: unknown }, OnnxVerdict> {
  const { name, threshold = 0 } = options;
  if (typeof name !== 'string' || !/^\w[\w.-]*$/.test(name)) {
    throw misuse(
      `The name of an onnx() model is ${preview(name)}.`,
      'Use letters, digits, dots, dashes and underscores.',
    );
  }
  if (!Number.isFinite(threshold)) throw misuse(`The threshold of onnx() is ${preview(threshold)}.`, 'Give a number.');
  let own: Promise<Predictor> | undefined;
  const model: ImportedModel = {
    name,
    format: ONNX.format,
    open: (bytes) => predictorOf(bytes, options),
    inUse: () => (own ??= fromFile(options)),
  };
  const step = createStep({ kind: 'applyImported', model }, [], { handle: 'model', keyed: false });
  return standFor({}, step) as Model<{ readonly [Field in F]: unknown }, OnnxVerdict>;
}
