// A pipeline is stopped half-way, edited, and run on the same state.
import { from, hopping, type Output, pipeline, session, tumbling } from 'thalweg';
import { combine, count, max, mean, min, sum, topK } from 'thalweg/algorithms';
import { describe, expect, test } from 'vitest';
import { memoryLog } from '../../src/connectors/memory-log.ts';
import { planOf } from '../../src/dsl/pipeline.ts';
import { start } from '../../src/engine/launch/start.ts';
import { checkEdit, stepsOf } from '../../src/engine/plan/edits.ts';
import { topologyOf } from '../../src/engine/plan/topology.ts';
import { MemoryBackend } from '../../src/state/backend.ts';
import { collectOutputs } from '../../src/testing/collector.ts';

type Flow = () => Record<string, Output>;
const planFor = (flow: Flow) => planOf(pipeline({ name: 'edited', flow }));
const values = () => from<{ ts: number; n: number }>('in', { time: 'ts' }).map(({ n }) => n);

async function afterEdit(before: Flow, after: Flow) {
  const backend = new MemoryBackend();
  const records = [1, 2, 3, 4, 5, 6].map((n) => ({ value: { ts: n, n } }));
  const runOf = async (flow: Flow, maxBatches?: number) => {
    const plan = planFor(flow);
    const { values: written, outputs } = collectOutputs(plan);
    const inputs = { in: memoryLog('in', [records]) };
    await start('run', plan, { inputs, outputs, backend, batchSize: 3, maxBatches }).done;
    return Object.fromEntries([...plan.outputs.keys()].map((name) => [name, written.get(name)?.at(-1)]));
  };
  await runOf(before, 1);
  return runOf(after);
}

describe('unnamed steps', () => {
  const over = (least: number, name?: string) =>
    values()
      .filter((n) => n > least)
      .count({ name });
  const odd = () =>
    values()
      .filter((n) => n % 2 === 1)
      .count();
  const one = () => ({ all: over(0) });

  test('keep their state when another is added after them, or their function or output changes', async () => {
    expect(await afterEdit(one, () => ({ all: over(0), large: over(4) }))).toEqual({ all: 6, large: 2 });
    expect(await afterEdit(one, () => ({ all: odd() }))).toEqual({ all: 4 });
    expect(await afterEdit(one, () => ({ renamed: over(0) }))).toEqual({ renamed: 6 });
  });

  test.each<[string, Flow, Flow]>([
    ['added before it', one, () => ({ large: over(4), all: over(0) })],
    ['swapped with it', () => ({ all: over(0), odd: odd() }), () => ({ odd: odd(), all: over(0) })],
    ['put in its place', one, () => ({ odd: odd() })],
    ['merged in before it', one, () => ({ all: odd().merge(over(0)) })],
  ])('never give their state to a step that is %s', async (_, before, after) => {
    await expect(afterEdit(before, after)).rejects.toThrow(/may be another step's.*\n.*name: 'count-1'/);
  });

  test('go on once they are named as the message says', async () => {
    const named = () => ({ large: over(4, 'large'), all: over(0, 'count-1') });
    expect(await afterEdit(one, named)).toEqual({ all: 6, large: 2 });
  });

  test('of the first format, which says too little, get no new one of their kind', () => {
    const now = (flow: Flow) => stepsOf(topologyOf(planFor(flow)));
    expect(checkEdit([['count-1', 'count']], now(one), '')).toEqual([]);
    const two = now(() => ({ large: over(4), all: over(0) }));
    expect(() => checkEdit([['count-1', 'count']], two, '')).toThrow("may be another step's");
  });
});

describe('an aggregator', () => {
  const using =
    (aggregator: any, windows = tumbling(100)) =>
    () => ({ out: values().window(windows).aggregate(aggregator) });
  const own = (create: () => unknown) => ({
    ...count(),
    create,
    add: (state: unknown) => state,
    merge: (a: unknown) => a,
  });

  test.each([
    [mean(), max()],
    [min(), max()],
    [sum(), topK(2)],
    [combine({ a: mean() }), combine({ a: sum() })],
    [own(() => ({ total: 0 })), own(() => ({ best: 0 }))],
    [own(() => []), own(() => new Map())],
  ])("never reads another's state", async (before, after) => {
    for (const windows of [tumbling(100), hopping(100, 50), session(100)]) {
      const resumed = afterEdit(using(before, windows), using(after, windows));
      await expect(resumed).rejects.toThrow(/aggregate-1 has stored its state as .*, and would now read it as/);
    }
  });

  test('may gain a part, which starts empty', async () => {
    const resumed = await afterEdit(using(combine({ n: count() })), using(combine({ n: count(), least: min() })));
    expect(resumed).toEqual({ out: { n: 6, least: 4 } });
  });
});

describe('a step between a window and its fold', () => {
  const direct = (windows: any) => () => ({ out: values().window(windows).count() });
  const filtered = (windows: any) => () => ({ out: values().window(windows).filter(Boolean).count() });

  test('is refused, with its cause, where the state is of panes or of partial results', async () => {
    const hops = hopping(100, 50);
    await expect(afterEdit(direct(hops), filtered(hops))).rejects.toThrow('no longer stands right behind its hopping');
    await expect(afterEdit(filtered(hops), direct(hops))).rejects.toThrow('now stands right behind its hopping');
    await expect(afterEdit(direct(session(9)), filtered(session(9)))).rejects.toThrow('stands right behind it');
  });

  test('may be taken away behind a session, whose stored records are then folded', async () => {
    expect(await afterEdit(filtered(session(9)), direct(session(9)))).toEqual({ out: 6 });
  });
});
