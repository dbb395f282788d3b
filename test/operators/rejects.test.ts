// Under `onError: 'reject'`, what a function throws on is set aside, and changes nothing.
import { from, hopping, pipeline, type Stream, session, tumbling } from 'thalweg';
import { results } from 'thalweg/testing';
import { expect, test } from 'vitest';
import { drawn, events, input } from './timeline.ts';

async function rejecting(flow: () => Stream<unknown, any, any>, timelines: string | Record<string, string>) {
  const named = Object.entries(typeof timelines === 'string' ? { in: timelines } : timelines);
  const faulty = pipeline({ name: 'faulty', flow: () => ({ out: drawn(flow()) }) });
  const [whole, apart] = await Promise.all(
    [1000, 1].map(async (batchSize) => {
      const inputs = Object.fromEntries(named.map(([name, timeline]) => [name, events(timeline)]));
      const { out, rejected } = await results(faulty, { inputs, batchSize, onError: 'reject', lanes: 2 });
      return [out.sort().join(' '), ...rejected.map(({ step, value }) => `${step} ${JSON.stringify(value)}`)];
    }),
  );
  expect(apart).toEqual(whole);
  return whole;
}

function refuse(condition: boolean) {
  if (condition) throw new Error('refused');
}

const total = {
  create: () => ({ sum: 0 }),
  add(state: { sum: number }, value: number) {
    state.sum += value;
    refuse(value > 100);
    return state;
  },
  merge: (a: { sum: number }, b: { sum: number }) => ({ sum: a.sum + b.sum }),
  result({ sum }: { sum: number }) {
    refuse(sum === 13);
    return sum;
  },
};

test('a rejected record changes no state, sets and clears no timer, and prolongs no ttl', async () => {
  const flow = () =>
    input().stateful(
      {
        initial: () => ({ sum: 0 }),
        *onRecord(value, step) {
          step.state.sum += value;
          yield step.state.sum;
          if (value > 100) step.clear();
          step.setTimer(step.time + 3);
          refuse(value > 100);
        },
        onTimer: () => ['timer'],
      },
      { ttl: 10 },
    );
  expect(await rejecting(flow, 'a@1=10 a@2=1000 a@3=10 a@9=1000 a@14=5')).toEqual([
    'a@14=5 a@17=timer a@1=10 a@3=20 a@4=timer a@6=timer',
    'stateful-1 1000',
    'stateful-1 1000',
  ]);
});

test('a timer that throws is rejected, and the next one fires', async () => {
  const flow = () =>
    input().stateful({
      initial: () => 0,
      onRecord: (_, step) => step.setTimer(step.time + 1),
      onTimer(step) {
        step.state++;
        refuse(step.time === 2);
        return [step.state];
      },
    });
  expect(await rejecting(flow, 'a@1 a@5')).toEqual(['a@6=1', 'stateful-1 {"key":"a","timer":2}']);
});

test.each([
  [tumbling(10), 'a@9[0,10)=5'],
  [hopping(10, 5), 'a@4[-5,5)=5 a@9[0,10)=5'],
  [session(4), 'a@6[1,7)=5'],
])('a fold leaves out the record that it throws on', async (windows, expected) => {
  const flow = () => input().window(windows).aggregate(total);
  expect(await rejecting(flow, 'a@1=2 a@2=1000 a@3=3')).toEqual([expected, 'aggregate-1 1000']);
});

test('a window whose result, process or fit throws is rejected, and the next one comes', async () => {
  const [windowed, timeline] = [() => input().window(tumbling(10)), 'a@1=6 a@2=7 a@11=1 a@21=2'];
  const later = 'a@19[10,20)=1 a@29[20,30)=2';
  expect(await rejecting(() => windowed().aggregate(total), timeline)).toEqual([later, 'aggregate-1 {"sum":13}']);
  const one = (values: Iterable<number>) => {
    refuse([...values].length > 1);
    return [...values];
  };
  expect(await rejecting(() => windowed().process(one), timeline)).toEqual([later, 'process-1 [6,7]']);
  const model = { format: 'one/1', fit: one, predict: ([seen]: number[]) => ({ seen }), unscored: { seen: 0 } };
  const applied = () =>
    input()
      .apply(windowed().fit(model))
      .map(({ seen }) => seen);
  expect(await rejecting(applied, timeline)).toEqual([
    'a@11=0 a@1=0 a@21=1 a@2=0',
    'fit-1 {"window":{"start":0,"end":10}}',
  ]);
});

test('a change that the join of two tables throws on is not applied', async () => {
  const sum = (left: number, right: number) => total.add({ sum: right }, left).sum;
  const flow = () => input('left').toTable().join(input('right').toTable(), sum).toStream();
  expect(await rejecting(flow, { left: 'a@1=1 a@3=1000', right: 'a@2=10 a@4=20' })).toEqual([
    'a@2=11 a@4=21',
    'joinTables-1 1000',
  ]);
});

test('an index leaves out the value that it throws on, and rejects a query once for all lanes', async () => {
  const structure = {
    ...total,
    remove: (state: { sum: number }) => state,
    answer({ sum }: { sum: number }, query: number) {
      refuse(query === 0);
      return sum;
    },
  };
  const flow = () =>
    input()
      .index(structure)
      .ask(from<{ ts: number; value: number }>('queries', { time: 'ts' }).map(({ value }) => value))
      .map(({ answers }) => answers.map(({ answer }) => answer));
  expect(await rejecting(flow, { in: 'a@1=2 a@2=1000 a@3=3 b@3=4 c@3=5', queries: 'q@4=0 q@5=1' })).toEqual([
    '@5=[5,4,5]',
    'index-1 1000',
    'ask-1 0',
  ]);
});
