// A pipeline is stopped, its steps get new versions or names, and it goes on from the same state.
import { from, hopping, type Output, pipeline, session, tumbling } from 'thalweg';
import { max, mean, sum } from 'thalweg/algorithms';
import { drive } from 'thalweg/testing';
import { describe, expect, test } from 'vitest';
import { memoryLog } from '../../src/connectors/memory-log.ts';
import { planOf } from '../../src/dsl/pipeline.ts';
import type { Plan } from '../../src/dsl/plan.ts';
import { start } from '../../src/engine/launch/start.ts';
import { stepsOf } from '../../src/engine/plan/edits.ts';
import { topologyOf } from '../../src/engine/plan/topology.ts';
import { fateRows, upgradePlan } from '../../src/engine/upgrade/plan.ts';
import { events, input } from '../operators/timeline.ts';
import everyStore, { EVENTS } from '../stored/every-store.ts';
import { box, boxed, renamed, unbox } from './boxed.ts';
import { Crash, CrashingBackend, fileOf } from './random/local.ts';

const define = (flow: () => Record<string, Output>) => pipeline({ name: 'migrating', flow });
const lines = (rows: unknown[]) => rows.map((row) => JSON.stringify(row)).sort();

/** Runs of several plans on one state and one output. */
function application(records: readonly unknown[]) {
  const [backend, written] = [new CrashingBackend(), [] as unknown[]];
  const run = async (plan: Plan, options: object = {}) => {
    const log = memoryLog('events', [records.map((value) => ({ value }))]);
    const bindings = { inputs: { events: log }, outputs: { rows: fileOf(written) } };
    await start('run', plan, { ...bindings, backend, lanes: 2, batchSize: 7, batchInterval: '1h', ...options }).done;
    return lines(written);
  };
  return { backend, run };
}

/** Every place in which a table's row or a fold's state is kept. Version 2 has each row of a table in a box. */
function tablesAndFolds(version: number): Plan {
  const [wrap, read, options] = version === 1 ? [Number, Number, {}] : [box, unbox, { version, migrate: box }];
  const flow = () => {
    const all = from<(typeof EVENTS)[number]>('events', { time: 'ts', grace: '5s' });
    const values = all.keyBy(({ key }) => key).map(({ value }) => value);
    const table = (name: string, rest: number, more = {}) =>
      all
        .filter(({ value }) => value % 3 === rest)
        .keyBy(({ value }) => value % 5)
        .map(({ value }): any => (value === 9 ? null : wrap(value)))
        .toTable({ name, ...options, ...more });
    const [left, right, brief] = [table('left', 0), table('right', 1), table('brief', 2, { ttl: '20s' })];
    const both = (a: unknown, b: unknown) => [read(a), b === undefined ? null : read(b)];
    const probes = all.keyBy(({ value }) => value % 5).map(({ value }) => value);
    const meet = (value: number, row: unknown) => both(wrap(value), row);
    const groups = left.groupBy((row) => read(row) % 2);
    const results = [
      left.changes().map(({ before, after }) => [before, after].map((row) => (row === null ? row : read(row)))),
      probes.join(left, meet),
      probes.leftJoin(brief, meet),
      probes.lookup(
        right.filter((row) => read(row) > 3),
        () => 1,
        meet,
      ),
      left.leftJoin(brief, both).toStream(),
      left.leftJoin(right, both, { on: (row) => (read(row) + 1) % 5 }).toStream(),
      groups.aggregate(max(read)).toStream(),
      groups.aggregate(sum(read)).toStream(),
      values.window(hopping('30s', '10s')).aggregate(mean()),
      values.window(session('6s')).aggregate(mean()),
      values.window(session('6s'), { emit: 'updates' }).aggregate(mean()),
      values.window(tumbling('30s'), { emit: 'updates' }).aggregate(mean()),
      values
        .map((value): any => wrap(value))
        .window(tumbling('25s'))
        .reduceByKey((a, b) => wrap(read(a) + read(b)), options)
        .map((total) => read(total)),
    ] as any[];
    const [first, ...others] = results.map((stream, step) =>
      stream.unwindow().map((value: unknown, { key, time }: any) => ({ step, key, time, value })),
    );
    return { rows: first.merge(...others) };
  };
  const plan = planOf(define(flow));
  return version === 1 ? plan : boxed(plan);
}

describe.each([
  ['every kind of step', planOf(everyStore), boxed(planOf(everyStore))],
  ['tables and folds', tablesAndFolds(1), tablesAndFolds(2)],
])('%s', (_, first, second) => {
  test.each([
    ['migrated', second, 9, {}],
    ['renamed', renamed(first), 6, {}],
    ['migrated and renamed', renamed(second), 12, {}],
    ['migrated and renamed by an upgrade to other lanes', renamed(second), 10, { upgrade: true, lanes: 3 }],
  ])('%s half-way gives the rows of one run', async (_, edited, maxBatches, options) => {
    const { run } = application(EVENTS);
    const [before, whole] = [await run(first, { maxBatches }), await application(EVENTS).run(first)];
    await run(edited, { ...options, maxBatches: 1 });
    expect(before.length).toBeGreaterThan(whole.length / 5);
    expect(before.length).toBeLessThan(whole.length * 0.8);
    expect(await run(edited, options)).toEqual(whole);
  });
});

const counter = (options: object) =>
  define(() => ({
    out: input().stateful({ initial: () => 0, onRecord: (_, s) => [++s.state] }, { name: 'n', ...options }),
  }));

async function started(options = {}) {
  const driver = await drive(counter(options));
  await driver.send('in', events('a@1 a@2 b@3'));
  await driver.advanceTo(4);
  return driver;
}

test('all keys are migrated at the start, from the stored version, and migrate can then be removed', async () => {
  const second = await (await started()).restart(
    counter({ version: 3, migrate: (n: number, v: number) => n * 10 + v }),
  );
  const third = await second.restart(counter({ version: 3 }));
  const fourth = await third.restart(counter({ version: 4, migrate: (n: number, v: number) => n * 10 + v }));
  expect((await fourth.store('n')).map(({ value }) => value)).toEqual([213, 113]);
});

test.each<[object, object, string]>([
  [{}, { version: 2 }, 'has version 1, and the pipeline says 2, but has no migrate'],
  [{ version: 2 }, {}, 'has version 2, and the pipeline says 1'],
  [{ version: 3 }, { version: 2, migrate: Number }, 'A version can only go up'],
  [{}, { migrate: Number }, 'never called at version 1'],
  [{}, { version: 1.5 }, 'whole number'],
  [{}, { version: 2, migrate: () => {} }, 'returned undefined for'],
  [{}, { version: 2, migrate: () => JSON.parse('') }, 'threw on'],
  [{}, { version: 2, migrate: () => () => {} }, 'has to store a function'],
  [{}, { name: 'm' }, "{ renamedFrom: 'n' }"],
  [{}, { name: 'm', renamedFrom: 'o' }, 'holds the step n'],
  [{}, { renamedFrom: 'n' }, 'which a step still is'],
  [{}, { name: undefined, renamedFrom: 'n' }, 'has no name'],
])('from %o to %o is refused', async (before, after, message) => {
  await expect((await started(before)).restart(counter(after))).rejects.toThrow(message);
});

test('the plan of an upgrade says what is migrated, and warns of a copy that is not', () => {
  const topologyFor = (options: object, name: object) => {
    const flow = () => {
      const rates = input('rates').toTable({ name: 'rates', ...options });
      const [direct, mapped] = [{ name: 'direct' }, { name: 'mapped' }];
      return {
        a: input().join(rates, Math.max, direct).count(name),
        b: input().join(rates.map(Number), Math.max, mapped),
      };
    };
    return topologyOf(planOf(define(flow)));
  };
  const edited = topologyFor({ version: 2, migrate: Number }, { name: 'n', renamedFrom: 'count-1' });
  const plan = upgradePlan(edited, { stored: stepsOf(topologyFor({}, {})) });
  expect(fateRows(plan)).toEqual([
    ['rates', 'migrated', 'From version 1 to 2.'],
    ['direct', 'migrated', 'What it holds of rates, from version 1 to 2.'],
    ['n', 'kept', 'It was count-1.'],
    ['mapped', 'kept', ''],
  ]);
  expect(plan.warnings).toEqual([expect.stringContaining('--rebuild mapped')]);
  expect(plan.verbatim.map(({ head }) => head?.id)).toEqual(['mapped']);
});

describe('a state that takes several commits', () => {
  const KEYS = 40;
  const records = Array.from({ length: 2 * KEYS + 1 }, (_, ts) => ({
    ts,
    key: ['é', '😀', '\uffee', 'a'][ts % 4] + (ts % KEYS),
  }));
  const logic = {
    initial: () => ({ path: [] as number[], ballast: 'x'.repeat(100_000) }),
    onRecord: (_: unknown, { state, time }: any) => (time < 2 * KEYS && time >= KEYS + 5 ? [state.path] : []),
  };
  const planFor = (version: number, names: object, migrate?: (state: any, stored: number) => unknown) => {
    const trace = (state: any, stored: number) => ({ ...state, path: [...state.path, stored, version] });
    const options = { ...names, ...(version > 1 && { version, migrate: migrate ?? trace }) };
    const keyed = () => from<(typeof records)[number]>('events', { time: 'ts' }).keyBy(({ key }) => key);
    return planOf(define(() => ({ rows: keyed().stateful(logic, options) })));
  };
  const begun = async () => {
    const app = application(records);
    await app.run(planFor(1, { name: 'a' }), { maxBatches: 6 });
    return app;
  };
  const crashAfter = (writes: number) => {
    let left = 2 * writes;
    return () => --left === 0;
  };

  test('is migrated once, with a crash after each commit', async () => {
    const { backend, run } = await begun();
    // The first start is the only one that says what the step was named.
    for (const renamedFrom of ['a', ...Array(7)]) {
      backend.crashes = crashAfter(1);
      await expect(run(planFor(2, { name: 'b', renamedFrom }))).rejects.toBeInstanceOf(Crash);
    }
    backend.crashes = () => false;
    expect(await run(planFor(2, { name: 'b' }))).toEqual(Array(KEYS - 5).fill('[1,2]'));
  });

  test('goes on to a third version from where the second stopped, but is not upgraded half-way', async () => {
    const { backend, run } = await begun();
    backend.crashes = crashAfter(1);
    await expect(run(planFor(2, { name: 'a' }))).rejects.toBeInstanceOf(Crash);
    await expect(run(planFor(2, { name: 'a' }), { upgrade: true, lanes: 3 })).rejects.toThrow('while it migrated');
    expect(new Set(await run(planFor(3, { name: 'a' })))).toEqual(new Set(['[1,2,2,3]', '[1,3]']));
  });

  test('stays with the earlier file if migrate throws at once', async () => {
    const { run } = await begun();
    await expect(run(planFor(2, { name: 'a' }, (state) => state.no.such))).rejects.toThrow('The migrate of the step a');
    expect(await run(planFor(1, { name: 'a' }))).toEqual(Array(KEYS - 5).fill('[]'));
  });
});

test('rows that wait behind a step move with its name', async () => {
  const planFor = (names: object) => {
    const flow = () => ({
      rows: from<number>('events')
        .lastN(1, names)
        .flatMap(([n]) => Array.from({ length: 9000 }, (_, index) => n * 9000 + index))
        .filter((n) => n % 1000 === 0),
    });
    return planOf(define(flow));
  };
  const records = [0, 1, 2, 3, 4, 5, 6];
  const { backend, run } = application(records);
  await run(planFor({}), { maxBatches: 1, batchSize: 8, lanes: 1 });
  expect([...backend.entries.keys()]).toContainEqual(expect.stringContaining('@backlog\0rows lastN-1'));
  expect(await run(planFor({ name: 'b', renamedFrom: 'lastN-1' }))).toEqual(
    await application(records).run(planFor({})),
  );
});
