// The pipelines of the benches of state. Each writes numbers, whose sum the bench can check.
import { type Duration, from, hopping, pipeline, tumbling, z } from 'thalweg';
import { count, max, sum } from 'thalweg/algorithms';

const events = (input = 'events') =>
  from<{ key: string; ts: number; value: number }>(input, { time: 'ts' })
    .keyBy((event) => event.key)
    .map((event) => event.value);

const add = (a: number, b: number) => a + b;

const sums = (length: Duration) => () =>
  events()
    .trailing({ n: [length, count()], total: [length, sum()] })
    .map(({ n, total }) => n + total);
const most = (length: Duration) => () =>
  events()
    .trailing({ most: [length, max()] })
    .map(({ most }) => most);

function foreignKey() {
  const parents = from<{ ts: number; value: number }>('parents', { time: 'ts' }).keyBy(() => 'only');
  const joined = events()
    .toTable()
    .join(parents.toTable(), (_, parent) => parent, { on: () => 'only' });
  return joined.toStream().map((parent) => parent?.value);
}

const arrival = () =>
  from<{ key: string; ts: number }>('events', { time: 'ts', order: 'arrival' })
    .keyBy((event) => event.key)
    .trailing({ n: ['10m', count()] })
    .map(({ value }) => value.ts);

const FLOWS = {
  'sums of 1m': sums('1m'),
  'sums of 24h': sums('24h'),
  'max of 1m': most('1m'),
  'max of 24h': most('24h'),
  'foreign key': foreignKey,
  arrival,
  stateless: () => from<{ ts: number }>('events').map(({ ts }) => ts),
  running: () => events().reduceByKey(add),
  tumbling: () => events().window(tumbling('10s')).reduceByKey(add),
  hopping: () => events().window(hopping('1h', '10s')).reduceByKey(add),
  minutes: () => events().window(tumbling('1m')).reduceByKey(add),
  ttl: () => events().stateful({ initial: () => 0, onRecord: (_, step) => [++step.state] }, { ttl: '1m' }),
  join: () => events('sparse').join(events('dense'), () => 1, { within: '1m' }),
};

export default pipeline({
  name: 'state',
  params: { flow: z.enum(Object.keys(FLOWS) as (keyof typeof FLOWS)[]) },
  flow: ({ flow }) => ({ numbers: FLOWS[flow]() }),
});
