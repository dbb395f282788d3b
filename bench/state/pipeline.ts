// The pipelines of the benches of state. Each writes numbers, whose sum the bench can check.
import { from, hopping, pipeline, tumbling, z } from 'thalweg';

const events = (input = 'events') =>
  from<{ key: string; ts: number; value: number }>(input, { time: 'ts' })
    .keyBy((event) => event.key)
    .map((event) => event.value);

const add = (a: number, b: number) => a + b;

const FLOWS = {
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
