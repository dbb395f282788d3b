import { from, pipeline, replay, type Stream, tumbling } from 'thalweg';
import { sum } from 'thalweg/algorithms';
import { expect, test } from 'vitest';
import { events, input } from '../operators/timeline.ts';

async function warningsOf(flow: () => Stream<unknown, any, any>, timelines: Record<string, string>) {
  const warnings: string[] = [];
  const inputs = Object.fromEntries(Object.entries(timelines).map(([name, timeline]) => [name, events(timeline)]));
  const running = replay(pipeline({ name: 'warned', flow: () => ({ out: flow() }) }), {
    inputs,
    log: ({ message }) => warnings.push(message),
  });
  running.output('out').subscribe();
  const summary = await running.done;
  return [...warnings, ...summary.warnings].join('\n');
}

const counts = () => input().count();

test.each<[string, () => Stream<unknown, any, any>]>([
  ['directly', () => counts().global().aggregate(sum())],
  ['through a table', () => counts().toTable().toStream().global().aggregate(sum())],
  ['in a window', () => counts().window(tumbling(10)).count()],
  [
    'in process',
    () =>
      counts()
        .window(tumbling(10))
        .process((all) => [all.length]),
  ],
  [
    'behind a join',
    () =>
      counts()
        .join(input().toTable(), (count) => count)
        .aggregate(sum()),
  ],
])('adding up running results %s gets a warning', async (_, flow) => {
  expect(await warningsOf(flow, { in: 'a@1 a@2' })).toContain('every intermediate result of count-1');
});

test('the changes of a running result, and a join with it, get none', async () => {
  const changes = () =>
    counts()
      .toTable()
      .changes()
      .aggregate(sum(({ before, after }) => (after ?? 0) - (before ?? 0)));
  const joined = () =>
    input()
      .join(counts().toTable(), (value) => value)
      .count();
  for (const flow of [changes, joined]) expect(await warningsOf(flow, { in: 'a@1 a@2' })).toBe('');
});

test('a join that matched nothing says that its table may be newer', async () => {
  const table = () =>
    from<{ key: string; ts: number }>('table', { time: 'ts' })
      .keyBy(({ key }) => key)
      .toTable();
  const flow = () => input().join(table(), (value) => value);
  expect(await warningsOf(flow, { in: 'a@1 a@2', table: 'a@9' })).toMatch(
    /joinTable-1 found no row .* any of 2 .* newer/,
  );
  expect(await warningsOf(flow, { in: 'a@1 a@9', table: 'a@9' })).toBe('');
});
