// The program of a thread that runs trials. Each message is a list of them, to be run side by side.
import { type MessagePort, parentPort } from 'node:worker_threads';
import { failureOf } from '../../engine/local/workers/messages.ts';
import { runTrial, type Trial } from './trial.ts';

const port = parentPort as MessagePort;

port.on('message', async (trials: Trial[]) => {
  try {
    port.postMessage({ result: await Promise.all(trials.map((trial) => runTrial(trial))) });
  } catch (error) {
    port.postMessage({ failure: failureOf(error) });
  }
});
