// Runs a case as separate processes would: each lane commits by itself and at its own pace, shuffle batches are encoded and
// arrive after any delay, and a lane may die at any step and come back from its last commit.
import { setImmediate } from 'node:timers/promises';
import { memoryLog } from '../../../src/connectors/memory-log.ts';
import { planOf } from '../../../src/dsl/pipeline.ts';
import { topologyOf } from '../../../src/engine/plan/topology.ts';
import { Scheduler } from '../../../src/engine/runtime/input/scheduler.ts';
import { Lane } from '../../../src/engine/runtime/lane.ts';
import { decodeShuffleBatch, encodeShuffleBatch } from '../../../src/engine/runtime/shuffle-batch.ts';
import { PROGRESS } from '../../../src/operators/runtime/progress.ts';
import { MemoryBackend } from '../../../src/state/backend.ts';
import { Store } from '../../../src/state/store.ts';
import { type Case, onErrorOf } from './cases.ts';
import type { Dice } from './dice.ts';
import { pipelineOf } from './local.ts';
import { assertComplete, type Written } from './verdict.ts';

export async function checkScattered(given: Case, dice: Dice): Promise<void> {
  const timeless = new Set(given.inputs.filter(({ timed }) => !timed).map(({ name }) => name));
  const topology = topologyOf(planOf(pipelineOf(given)), { timeless, onError: onErrorOf(given) });
  const logs = new Map(given.inputs.map(({ name, partitions }) => [name, memoryLog(name, partitions)]));
  const written: Written = Object.fromEntries([...topology.outputs, 'late'].map((name) => [name, []]));
  const [count, risk] = [dice.between(2, 4), dice.pick([0, 0.02, 0.08])];
  const durable = Array.from({ length: count }, () => ({
    backend: new MemoryBackend(),
    /** The shuffle batches from each lane, and how many of them this one has committed. */
    mail: Array.from({ length: count }, (): Uint8Array[] => []),
    taken: Array<number>(count).fill(0),
  }));

  function take(index: number) {
    // Without a cache, all state is decoded again after each commit.
    const store = new Store(durable[index].backend, dice.chance(0.5) ? { cacheBytes: 0 } : {});
    const settings = { batchSize: dice.pick([1, 2, 5, 1000]) };
    const scheduler = new Scheduler({ topology, logs, settings, lanes: count, rejects: false, idles: false });
    const lane = new Lane({ topology, index, count, store, signal: new AbortController().signal });
    scheduler.attach(lane);
    return { lane, scheduler, taken: [...durable[index].taken], told: new Map<string, string>(), rested: false };
  }
  const members = durable.map((_, index) => take(index));
  const hasMail = (index: number) => durable[index].mail.some((box, from) => members[index].taken[from] < box.length);

  async function work(index: number): Promise<void> {
    const { lane, scheduler, taken } = members[index];
    const from = dice.between(0, count - 1);
    const shuffled = durable[index].mail[from].slice(taken[from], taken[from] + dice.between(1, 12));
    if (!lane.more && dice.chance(0.5)) scheduler.pull();
    else if (!lane.more) {
      for (const bytes of shuffled) lane.receive(decodeShuffleBatch(bytes));
      taken[from] += shuffled.length;
    }
    await lane.step(false);
  }

  async function commit(index: number): Promise<void> {
    const { lane, scheduler, taken, told } = members[index];
    scheduler.tellProgress();
    await lane.step(true);
    for (const [name, rows] of lane.takeOutputs())
      written[name]?.push(...rows.map((row) => structuredClone(row.value)));
    for (const to of durable.keys()) {
      if (to === index) continue;
      for (const each of lane.takeShuffleBatches(to)) {
        const [address, progress] = [`${to} ${each.channel}`, JSON.stringify(PROGRESS.pack(each.progress))];
        if (each.rows.length > 0 || told.get(address) !== progress)
          durable[to].mail[index].push(encodeShuffleBatch(each));
        told.set(address, progress);
      }
    }
    await durable[index].backend.write(lane.store.changes());
    lane.store.committed();
    durable[index].taken = [...taken];
    members[index].rested = scheduler.finished && !lane.busy;
  }

  /** Progress is kept only in memory, so the others tell theirs again. */
  function crash(index: number): void {
    members[index] = take(index);
    for (const member of members) {
      member.told.clear();
      member.rested = false;
    }
  }

  // After a crash all tell their progress again, so crashes without end could make mail faster than it is read.
  let crashes = 40;
  for (;;) {
    const busy = [...members.keys()].filter((index) => !members[index].rested || hasMail(index));
    if (busy.length === 0) break;
    // A lane goes on for a while, so that it can get far ahead of the others.
    const index = dice.pick(busy);
    for (let turns = dice.pick([1, 1, 3, 12]); turns > 0; turns--) {
      members[index].rested = false;
      await work(index);
      if (dice.chance(risk) && crashes-- > 0) crash(index);
      else if (dice.chance(0.6)) await commit(index);
    }
    await setImmediate();
  }
  assertComplete(given, written);
}
