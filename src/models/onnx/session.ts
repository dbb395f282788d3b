// An ONNX model on ONNX Runtime's WebAssembly build, which needs no download or compiler and computes alike on every machine.
import { createHash } from 'node:crypto';
import type { InferenceSession, Tensor } from 'onnxruntime-web';
import { messageOf, ThalwegError } from '../../base/errors.ts';
import type { OnnxOutputs } from './outputs.ts';

/** The layout of a published version whose data is an ONNX file. */
export const ONNX = { format: 'onnx/1' } as const;

export const onnxVersionOf = (bytes: Uint8Array): string =>
  `onnx-${createHash('sha256').update(bytes).digest('hex').slice(0, 12)}`;

/** Rows in each run. Kernels round differently for different sizes, so every run has this one, however rows are batched. */
const BLOCK = 32;

export type Cell = number | bigint | string;

export interface OnnxInput {
  readonly name: string;
  readonly type: string;
  /** The sizes after the batch's. Each is undefined where the model leaves it open. */
  readonly shape: readonly (number | undefined)[];
}

export interface Session {
  readonly inputs: readonly OnnxInput[];
  readonly block: number;
  /** The outputs for up to `block` rows, each of which has a list of cells for each input. */
  run(rows: readonly (readonly Cell[][])[]): Promise<OnnxOutputs[]>;
}

async function runtime() {
  const ort = await import('onnxruntime-web').catch((error) => {
    const problem = `An ONNX model needs the package onnxruntime-web, which can't be loaded: ${messageOf(error)}`;
    throw new ThalwegError('model', problem, 'Run "npm install onnxruntime-web".');
  });
  // Lanes and workers already share out the cores.
  ort.env.wasm.numThreads = 1;
  ort.env.logLevel = 'fatal';
  return ort;
}

/** The runtime gives an open size as a name, or as -1 in 32 bits. */
const sizeOf = (size: number | string | undefined) => (typeof size === 'number' && (size | 0) > 0 ? size : undefined);

/** A field of a protocol buffer, of up to 127 bytes. */
const field = (number: number, bytes: Uint8Array) =>
  Buffer.concat([Uint8Array.of(8 * number + 2, bytes.length), bytes]);

/**
 * skl2onnx wraps a classifier's probabilities in maps by default, which the runtime can't return. Protocol buffers merge
 * when joined, so these bytes after a model (graph.output.name) make an output of the tensor behind the maps.
 */
const PROBABILITIES_AS_OUTPUT = field(7, field(12, field(1, Buffer.from('probabilities'))));

/** WebAssembly's memory is not collected, and a version that was swapped out may still have a batch to finish. */
const unused = new FinalizationRegistry((session: InferenceSession) => void session.release());

function cellsOf({ data }: Tensor, rows: number, row: number): OnnxOutputs[string] {
  const width = data.length / rows;
  const cellAt = (at: number) => (typeof data[at] === 'string' ? data[at] : Number(data[at]));
  if (width === 1) return cellAt(row);
  return Array.from({ length: width }, (_, column) => cellAt(row * width + column)) as number[];
}

/** The session, or why the bytes can't be used, as a clause. */
export async function openSession(bytes: Uint8Array): Promise<Session | string> {
  const ort = await runtime();
  let session: InferenceSession;
  try {
    session = await ort.InferenceSession.create(bytes, { logSeverityLevel: 4 });
    if (session.outputMetadata.some(({ name, isTensor }) => !isTensor && name === 'output_probability')) {
      await session.release();
      session = await ort.InferenceSession.create(Buffer.concat([bytes, PROBABILITIES_AS_OUTPUT]), {
        logSeverityLevel: 4,
      });
    }
  } catch (error) {
    return `ONNX Runtime can't load it (${messageOf(error).replace(/^.*ERROR_MESSAGE: |\.?\s*$/gs, '')})`;
  }
  const tensors = session.inputMetadata.filter((input) => input.isTensor);
  const outputs = session.outputMetadata.filter(({ isTensor }) => isTensor).map(({ name }) => name);
  if (tensors.length < session.inputNames.length || tensors.length === 0 || outputs.length === 0) {
    await session.release();
    return 'it takes or gives maps or sequences in place of tensors';
  }

  const block = sizeOf(tensors[0].shape[0]) ?? BLOCK;
  const inputs = tensors.map(({ name, type, shape }) => ({ name, type, shape: shape.slice(1).map(sizeOf) }));
  const run: Session['run'] = async (rows) => {
    const feeds = inputs.map(({ name, type, shape }, input) => {
      const cells: Cell[] = [];
      for (let row = 0; row < block; row++) cells.push(...(rows[row] ?? rows[0])[input]);
      const sizes = [block, ...shape.map((size) => size ?? rows[0][input].length)];
      return [name, new ort.Tensor(type as 'float32', cells as number[], sizes)];
    });
    const results = await session.run(Object.fromEntries(feeds), outputs, { logSeverityLevel: 4 });
    const odd = outputs.find((name) => results[name].dims[0] !== block);
    if (odd) throw new Error(`The model's output "${odd}" does not have one row for each row of its input.`);
    return rows.map((_, row) => Object.fromEntries(outputs.map((name) => [name, cellsOf(results[name], block, row)])));
  };
  unused.register(run, session);
  return { inputs, block, run };
}
