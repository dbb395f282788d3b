import { once } from 'node:events';
import { csv, debezium, from, hopping, pipeline, protobuf, run, session, tumbling } from 'thalweg';
import { count } from 'thalweg/algorithms';
import { drive, results } from 'thalweg/testing';
import { expect, test } from 'vitest';

const odd: any = { odd: 1 };
const stream = (options = {}): any => from('in', { time: 'ts', ...options }).keyBy(() => 'k');
const table = () => stream().toTable();

test.each<[string, () => any]>([
  ['from()', () => stream(odd)],
  ['map()', () => stream().map(String, odd)],
  ['mapAsync()', () => stream().mapAsync(async () => 1, { concurrency: 2, retries: 1, ...odd })],
  ['sample()', () => stream().sample(0.5, { seed: 2, ...odd })],
  ['tumbling()', () => stream().window(tumbling(5, odd)).count()],
  [
    'session()',
    () =>
      stream()
        .window(session(5, { max: 9, ...odd }))
        .count(),
  ],
  [
    'window()',
    () =>
      stream()
        .window(tumbling(5), { emit: 'updates', ...odd })
        .count(),
  ],
  ['count()', () => stream().count({ name: 'counts', ...odd })],
  ['trailing()', () => stream().trailing({ n: [5, count()] }, odd)],
  ['lastN()', () => stream().lastN(1, { ttl: 5, ...odd })],
  [
    'toTable()',
    () =>
      stream()
        .toTable({ ttl: 5, ...odd })
        .toStream(),
  ],
  ['join()', () => stream().join(table(), String, odd)],
  [
    'leftJoin()',
    () =>
      table()
        .leftJoin(table(), String, { on: String, ...odd })
        .toStream(),
  ],
  ['top()', () => table().groupBy(String).top(1, Number, odd).toStream()],
  [
    'hopping()',
    () =>
      stream()
        .window((hopping as any)(10, 5, odd))
        .count(),
  ],
  ['csv()', () => stream({ format: csv({ decimal: ',', ...odd }) })],
  ['protobuf()', () => stream({ format: protobuf(undefined, odd) })],
  ['debezium()', () => stream({ format: debezium(odd) })],
  ['global()', () => stream().global(odd)],
  ['unwindow()', () => stream().window(tumbling(5)).count().unwindow(odd)],
  ['branch()', () => stream().branch({ all: Boolean }, odd).all],
  ['toStream()', () => table().toStream(odd)],
  ['changes()', () => table().changes(odd)],
  ['`within` of join()', () => stream().join(stream(), String, { within: { before: 1, after: 1, ...odd } })],
  ['to()', () => stream().to({ key: String, ...odd })],
])('an unknown option of %s gets one warning, with its line', async (what, out) => {
  const logged: string[] = [];
  const running = run(pipeline({ name: 'odd', flow: () => ({ out: out() }) }), {
    inputs: { in: [] },
    log: ({ level, message }) => level === 'warn' && logged.push(message),
  });
  running.output('out').subscribe();
  await running.done;
  const [warning, ...others] = logged;
  expect(warning).toMatch(/unknown-options\.test\.ts:\d+: /);
  expect([warning.split(': ').at(-1), others]).toEqual([`${what} has no option "odd", and ignores it.`, []]);
});

test.each([drive, results])('$name makes it a warning of the process', async (start) => {
  const warned = once(process, 'warning');
  const flow = () => ({ out: from('in', { tiem: 'ts' } as never) });
  await start(pipeline({ name: 'typo', flow }), (start === results ? { inputs: { in: [] } } : {}) as never);
  expect((await warned)[0].message).toContain('tiem');
});
