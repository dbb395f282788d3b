// Runs a case as a run on files does, with crashes on either side of a commit.

import * as thalweg from 'thalweg';
import type { Destination } from '../../../src/connectors/log.ts';
import { memoryLog } from '../../../src/connectors/memory-log.ts';
import { planOf } from '../../../src/dsl/pipeline.ts';
import { start } from '../../../src/engine/launch/start.ts';
import { type Change, MemoryBackend } from '../../../src/state/backend.ts';
import { boxed } from '../boxed.ts';
import { type Case, flowOf, onErrorOf, shapesOf } from './cases.ts';
import type { Dice } from './dice.ts';
import { rescale } from './rescale.ts';
import { assertComplete, assertFreed, assertTimely, type Written } from './verdict.ts';

export const pipelineOf = (given: Case) => thalweg.pipeline({ name: 'random', flow: () => flowOf(given, thalweg) });

export class Crash extends Error {}

export class CrashingBackend extends MemoryBackend {
  crashes = (): boolean => false;

  override async write(changes: Iterable<Change>): Promise<void> {
    if (this.crashes()) throw new Crash();
    await super.write(changes);
    if (this.crashes()) throw new Crash();
  }
}

/** Like a file: a commit holds its length, and a start cuts it back to that. */
export const fileOf = (values: unknown[]): Destination => ({
  description: 'the test',
  async open({ mark }) {
    values.length = (mark as number | undefined) ?? 0;
    return {
      write: (records) => void values.push(...records.map(({ value }) => structuredClone(value))),
      prepare: async () => values.length,
      publish: async () => {},
      close: async () => {},
    };
  },
});

export async function checkLocally(given: Case, dice: Dice): Promise<void> {
  let plan = planOf(pipelineOf(given));
  const written: Written = Object.fromEntries([...plan.outputs.keys(), 'late'].map((name) => [name, []]));
  const outputs = Object.fromEntries(Object.entries(written).map(([name, values]) => [name, fileOf(values)]));
  let lanes = dice.between(1, 4);
  const [risk, onError] = [dice.pick([0, 0.05, 0.25]), onErrorOf(given)];
  const backend = new CrashingBackend();
  backend.crashes = () => dice.chance(risk);

  async function runThrough(pauses: boolean): Promise<void> {
    const inputs = Object.fromEntries(
      given.inputs.map(({ name, partitions }) => [name, memoryLog(name, partitions, { pauses })]),
    );
    const batchSize = dice.pick([1, 1, 2, 3, 7, 1000]);
    try {
      await start('run', plan, {
        inputs,
        outputs,
        backend,
        lanes,
        onError,
        batchSize,
        batchInterval: '1h',
        idle: 'forever',
      }).done;
    } catch (error) {
      if (!(error instanceof Crash)) throw error;
      await runThrough(pauses);
    }
  }

  if (dice.chance(0.5)) {
    await runThrough(true);
    assertTimely(given, written);
    const before = lanes;
    if (dice.chance(0.6)) lanes = dice.between(1, 5);
    if (lanes !== before) await rescale(given, plan, backend, before, lanes);
    if (dice.chance(0.5)) plan = boxed(plan);
  }
  await runThrough(false);
  assertComplete(given, written);
  const shapes = shapesOf(given);
  assertFreed(given, (name) => shapes?.get(name)?.window !== undefined, backend.entries.keys());
}
