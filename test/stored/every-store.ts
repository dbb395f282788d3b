// Every kind of step that keeps state. The samples in test/fixtures/ were written by this very plan, so leave it as it is.
import { from, hopping, pipeline, session, tumbling, z } from 'thalweg';
import { combine, count, distinctCount, max, mean, quantiles, topK, variance } from 'thalweg/algorithms';

const Event = z.object({ ts: z.number(), key: z.string(), value: z.number() });

const add = (a: number, b: number) => a + b;
const itself = (value: number) => value;

/** Up to 4 s out of order, with pauses that end sessions. */
export const EVENTS = Array.from({ length: 120 }, (_, index) => ({
  ts: Date.UTC(2024, 0, 1) + 1000 * (index - ((index * 7) % 5)),
  key: ['a', 'b', 'é'][(index >> 2) % 3],
  value: (index * 37) % 23,
}));

export default pipeline({
  name: 'every-store',
  flow: () => {
    const events = from('events', { schema: Event, time: 'ts', grace: '5s' }).keyBy(({ key }) => key);
    const values = events.map(({ value }) => value);
    const { even, rest: odd } = values.branch({ even: (value) => value % 2 === 0 });
    const [evens, windowed] = [even.toTable(), values.window(tumbling('25s'))];
    const summary = combine({
      count: count(),
      mean: mean(itself),
      max: max(itself),
      variance: variance(itself),
      top: topK(2, itself),
      quantiles: quantiles(itself, { median: 0.5 }),
      distinct: distinctCount(itself),
    });
    const results = {
      running: values.reduceByKey(add),
      tumbling: windowed.aggregate(summary),
      updates: values.window(tumbling('30s'), { emit: 'updates' }).count(),
      hopping: values.window(hopping('30s', '10s')).reduceByKey(add),
      session: values.window(session('6s')).count(),
      process: windowed.process((all) => [all]),
      lastN: values.lastN(3, { ttl: '1m' }),
      distinct: values.distinct(itself, { within: '40s' }),
      stateful: values.stateful({
        initial: () => new Set<number>(),
        onRecord(value, step) {
          step.state.add(value);
          step.setTimer(step.time + 15_000);
        },
        onTimer: (step) => [step.state.size],
      }),
      tableJoin: odd.leftJoin(evens, (left, right) => [left, right]),
      tables: odd.toTable().join(evens, add).changes(),
      streams: odd.outerJoin(even, (left, right) => [left, right], { within: '2s' }),
      lookup: odd.lookup(
        evens,
        () => 'a',
        (left, right) => [left, right],
      ),
      model: values.apply(
        windowed.fit({ fit: (all) => Math.max(...all), predict: (most, value) => ({ gap: most - value }) }),
      ),
      detect: values.detect({
        create: () => ({ sum: 0 }),
        next: (state, value) => ({ ...Object.assign(state, { sum: state.sum + value }) }),
      }),
      index: values
        .index({ create: () => 0, add, remove: (sum, value) => sum - value, answer: itself }, { keep: '30s' })
        .ask(odd),
    };
    const [first, ...others] = Object.entries(results).map(([step, stream]) =>
      (stream.unwindow() as typeof values).map((value, { key, time }) => ({ step, key, time, value })),
    );
    return { rows: first.merge(...others) };
  },
});
