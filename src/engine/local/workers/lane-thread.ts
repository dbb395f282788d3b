// The program of a thread that runs one lane. It only computes: the main thread reads, shuffles, writes and commits.
import { setMaxListeners } from 'node:events';
import { type MessagePort, parentPort, workerData } from 'node:worker_threads';
import type { Change } from '../../../state/backend.ts';
import { openLevel } from '../../../state/backends/level-backend.ts';
import { ScratchBackend } from '../../../state/backends/scratch-backend.ts';
import { topologyFrom } from '../../launch/recipe.ts';
import { Lane } from '../../runtime/lane.ts';
import { decodeShuffleBatch, encodeShuffleBatch } from '../../runtime/shuffle-batch.ts';
import { laneStore } from '../local-state.ts';
import {
  decodeRows,
  encodeRows,
  failureOf,
  type Reply,
  type Request,
  type Setup,
  type Stepped,
  trimmed,
} from './messages.ts';

const { recipe, index, count, generation, folder, memory } = workerData as Setup;
const port = parentPort as MessagePort;
const abandoning = new AbortController();
setMaxListeners(0, abandoning.signal);

async function openLane(): Promise<Lane> {
  const topology = await topologyFrom(recipe, abandoning.signal);
  const backend = folder === undefined ? new ScratchBackend() : await openLevel(folder, { sync: true, shared: true });
  return new Lane({
    topology,
    index,
    count,
    store: laneStore(backend, index, { lanes: count, generation }, memory),
    signal: abandoning.signal,
  });
}

async function run(lane: Lane, request: Extract<Request, { kind: 'run' }>): Promise<Stepped> {
  if (request.committed) lane.store.committed();
  for (const { input, rows, progress } of request.feeds)
    lane.feed(input, { rows: decodeRows(rows), progress, rejected: [] });
  for (const bytes of request.shuffled) lane.receive(decodeShuffleBatch(bytes));
  await lane.step(request.flush, ...request.stages);
  const shuffled: Stepped['shuffled'] = [];
  for (let to = 0; to < count; to++) {
    if (to === index) continue;
    for (const each of lane.takeShuffleBatches(to)) shuffled.push([to, trimmed(encodeShuffleBatch(each))]);
  }
  const outputs = [...lane.takeOutputs()].map(([name, rows]): [string, Uint8Array] => [name, encodeRows(rows, name)]);
  return { shuffled, outputs, counts: lane.takeCounts(), more: lane.more, crowded: lane.store.crowded };
}

async function changesOf({ store }: Lane): Promise<Change[]> {
  const changes = store.changes();
  if (folder !== undefined) return changes;
  await store.backend.write(changes);
  return [];
}

const opening = openLane();
opening.catch(() => {}); // The first request reports it.

async function answer(request: Request): Promise<Reply> {
  try {
    const lane = await opening;
    if (request.kind === 'run') return { result: await run(lane, request) };
    if (request.kind === 'changes') return { result: await changesOf(lane) };
    // An answer that can't cross to the main thread must fail here, and not in `postMessage`.
    if (request.kind === 'inspect') return { result: structuredClone(await lane.inspect(request.question)) };
    abandoning.abort();
    await lane.store.backend.close();
    return { result: undefined };
  } catch (error) {
    return { failure: failureOf(error) };
  }
}

port.on('message', async (request: Request) => port.postMessage(await answer(request)));
