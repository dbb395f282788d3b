// From records to a model's inputs, and from its outputs to verdicts.
import { preview, ThalwegError } from '../../base/errors.ts';
import type { Predictor } from '../../dsl/plan.ts';
import { type OnnxOutputs, usualScore } from './outputs.ts';
import { type Cell, type OnnxInput, onnxVersionOf, openSession } from './session.ts';

export interface Scoring {
  readonly features?: readonly string[];
  readonly score?: (outputs: OnnxOutputs) => number;
  readonly threshold?: number;
}

const numberIn = (cell: unknown) =>
  ['number', 'bigint', 'boolean'].includes(typeof cell) || (typeof cell === 'string' && cell.trim() !== '')
    ? Number(cell)
    : Number.NaN;
const unlessNaN = (number: number) => (Number.isNaN(number) ? undefined : number);
const real = (cell: unknown) => (cell === null || Number.isNaN(cell) ? Number.NaN : unlessNaN(numberIn(cell)));
const whole = (cell: unknown) => (Number.isInteger(numberIn(cell)) ? numberIn(cell) : undefined);

/** For each type of tensor: what a field should be, and its cell, or undefined if it is not that. */
const TYPES: Record<string, [expected: string, read: (cell: unknown) => Cell | undefined]> = {
  float32: ['a number, or null for a missing one', real],
  float64: ['a number, or null for a missing one', real],
  int32: ['a whole number', whole],
  int64: ['a whole number', whole],
  bool: ['true or false', whole],
  string: ['text', (cell) => (cell === undefined || typeof cell === 'object' ? undefined : String(cell))],
};

/** The fields that fill each input, or why the model does not fit, as a clause. */
function fieldsFor(inputs: readonly OnnxInput[], features: Scoring['features']): (readonly string[])[] | string {
  if (features && inputs.length > 1) {
    return `it takes ${preview(inputs.map(({ name }) => name))} by their names, so onnx() should have no features`;
  }
  const fields = inputs.map(({ name }) => features ?? [name]);
  for (const [index, { name, type, shape }] of inputs.entries()) {
    if (!Object.hasOwn(TYPES, type)) return `its input "${name}" is of the type ${type}, which is not supported`;
    const width = shape.reduce((product: number, size) => product * (size ?? fields[index].length), 1);
    if (width !== fields[index].length) {
      return `its input "${name}" takes ${width} features, and onnx() names ${features?.length ?? 'none'}`;
    }
  }
  return fields;
}

async function settle<T>(work: () => T | Promise<T>): Promise<PromiseSettledResult<T>> {
  try {
    return { status: 'fulfilled', value: await work() };
  } catch (reason) {
    return { status: 'rejected', reason };
  }
}

/** An ONNX file as a predictor, or why it can't be used, as a clause. */
export async function predictorOf(bytes: Uint8Array, scoring: Scoring): Promise<Predictor | string> {
  const session = await openSession(bytes);
  if (typeof session === 'string') return session;
  const { inputs, block, run } = session;
  const fields = fieldsFor(inputs, scoring.features);
  if (typeof fields === 'string') return fields;
  const { score: scoreOf = usualScore, threshold = 0.5 } = scoring;

  const cellsOf = (record: unknown): Cell[][] =>
    inputs.map(({ type }, input) =>
      fields[input].map((field) => {
        const [[expected, read], given] = [TYPES[type], Object(record)[field]];
        const cell = read(given);
        if (cell !== undefined) return cell;
        const problem = `The feature "${field}" should be ${expected}, but is ${given === undefined ? 'missing' : preview(given)}.`;
        throw new ThalwegError('input', problem, 'Give the model the fields that it was trained on.');
      }),
    );
  const verdictOf = (outputs: OnnxOutputs) => {
    const score = scoreOf(outputs);
    if (typeof score !== 'number')
      throw new TypeError(`The score of onnx() returned ${preview(score)}, which is no number.`);
    return { score: Number.isNaN(score) ? null : score, anomaly: score >= threshold, outputs };
  };

  return {
    version: onnxVersionOf(bytes),
    async predictAll(items, recordOf) {
      const predict = async (some: typeof items) =>
        (await run(some.map((item) => cellsOf(recordOf(item))))).map(verdictOf);
      const results: PromiseSettledResult<object>[] = [];
      for (let first = 0; first < items.length; first += block) {
        const some = items.slice(first, first + block);
        const together = await settle(() => predict(some));
        if (together.status === 'fulfilled')
          for (const value of together.value) results.push({ status: 'fulfilled', value });
        // One record fails its whole block, so each is tried alone.
        else for (const item of some) results.push(await settle(async () => (await predict([item]))[0]));
      }
      return results;
    },
  };
}
