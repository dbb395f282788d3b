import { preview, ThalwegError } from '../../base/errors.ts';

/** What a model gives for one record, by the output's name: one number or text, or a list of numbers. */
export type OnnxOutputs = Record<string, number | string | number[]>;

/** The probability of the second of two classes, or a model's only number. */
export function usualScore(outputs: OnnxOutputs): number {
  const [{ probabilities }, [only, other]] = [outputs, Object.values(outputs)];
  if (Array.isArray(probabilities) && probabilities.length === 2) return probabilities[1];
  if (typeof only === 'number' && other === undefined) return only;
  throw new ThalwegError(
    'pipeline',
    `The model gives ${preview(outputs, 200)}, and which of that is the score is not clear.`,
    'Give onnx() a score, such as ({ scores }) => -Number(scores) for an IsolationForest.',
  );
}
