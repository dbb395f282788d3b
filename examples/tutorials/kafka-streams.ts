// The jobs that the tutorials of Kafka Streams teach, on the data of a bicycle hire. docs/migrating.md says which is which.
//   thalweg run examples/tutorials/kafka-streams.ts --set job=word-count --in lines=lines.ndjson
import { from, pipeline, session, tumbling, z } from 'thalweg';
import { combine, count, max, mean, min, sum } from 'thalweg/algorithms';

type Ride = { ts: number; rider: string; station: string; minutes: number };
type Rider = { ts: number; id: string; city: string; left?: boolean };
type City = { ts: number; id: string; country: string };
type Bill = { ts: number; rider: string; cents: number };

const lines = () => from<string>('lines');
const words = () => lines().flatMap((line) => line.toLowerCase().match(/\p{L}+/gu) ?? []);
const rides = (input = 'rides') => from<Ride>(input, { time: 'ts', grace: '5s' });
const byRider = () => rides().keyBy((ride) => ride.rider);
const byStation = () => rides().keyBy((ride) => ride.station);
const minutesOf = (ride: Ride) => ride.minutes;
const riderChanges = () =>
  from<Rider>('riders', { time: 'ts' })
    .keyBy((rider) => rider.id)
    .map((rider) => (rider.left ? null : rider));
const riders = () => riderChanges().toTable();
const cities = () =>
  from<City>('cities', { time: 'ts' })
    .keyBy((city) => city.id)
    .toTable();
const bills = () => from<Bill>('bills', { time: 'ts' }).keyBy((bill) => bill.rider);

export const JOBS = {
  pipe: () => ({ out: lines().to({ unchanged: true }) }),
  'line-split': () => ({ out: words() }),
  'word-count': () => ({
    out: words()
      .keyBy((word) => word)
      .count({ name: 'counts' }),
  }),
  transform: () => ({
    out: rides()
      .map((ride) => ride.minutes * 60)
      .keyBy((seconds) => (seconds > 600 ? 'long' : 'short')),
  }),
  filter: () => ({
    out: rides()
      .filter((ride) => ride.minutes > 10)
      .map(minutesOf),
  }),
  split: () =>
    rides()
      .map(minutesOf)
      .branch({ brief: (minutes) => minutes < 5, long: (minutes) => minutes > 20 }),
  merge: () => ({ out: rides().merge(rides('scooters')).map(minutesOf) }),
  route: () => ({ out: rides().to({ route: (ride) => ride.station }) }),
  'dead-letters': () => ({ out: from('amounts', { schema: z.number() }).map((amount) => 100n / BigInt(amount)) }),

  aggregates: () => ({
    out: byStation().aggregate(
      combine({ n: count(), sum: sum(minutesOf), mean: mean(minutesOf), min: min(minutesOf), max: max(minutesOf) }),
    ),
  }),
  cogroup: () => {
    const [bikes, scooters] = ['rides', 'scooters'].map((input) => rides(input).map(({ rider }) => ({ rider, input })));
    const countOf = (input: string) => sum((use: { input: string }) => Number(use.input === input));
    const uses = bikes.merge(scooters).keyBy((use) => use.rider);
    return { out: uses.aggregate(combine({ bikes: countOf('rides'), scooters: countOf('scooters') })) };
  },
  deduplicate: () => ({
    out: byRider()
      .distinct((ride) => ride.station, { within: '2m' })
      .map(minutesOf),
  }),
  // Every ordered step sorts its input by time.
  reorder: () => ({
    out: rides()
      .lastN(1)
      .map(([ride]) => ride.ts),
  }),

  tumbling: () => ({ out: byStation().window(tumbling('1m'), { emit: 'updates' }).count() }),
  'final-result': () => ({ out: byStation().window(tumbling('1m')).count() }),
  threshold: () => ({
    out: byStation()
      .window(tumbling('1m'))
      .aggregate(max(minutesOf))
      .filter((most) => Number(most) > 20),
  }),
  sessions: () => ({ out: byRider().window(session('1m'), { emit: 'updates' }).count() }),
  sliding: () => ({
    out: byStation()
      .trailing({ mean: ['1m', mean(minutesOf)] })
      .map(({ mean }) => mean),
  }),
  // A window's end is the periodic action. The table keeps the leader between two of them.
  periodic: () => ({
    out: byRider()
      .aggregate(sum(minutesOf))
      .map((minutes, { key }) => ({ rider: key, minutes }))
      .toTable()
      .groupBy(() => 'all')
      .top(1, (total) => total.minutes)
      .toStream()
      .window(tumbling('1m'))
      .process((leaders) => leaders.slice(-1)),
  }),

  'to-table': () => ({
    out: riders()
      .map((rider) => rider.city)
      .toStream(),
  }),
  'table-ttl': () => ({
    out: byRider().leftJoin(riderChanges().toTable({ ttl: '1m' }), (_, rider) => rider?.city ?? 'unknown'),
  }),
  // A session is an aggregate that starts again after a silence, and the ttl deletes its row.
  'aggregate-ttl': () => ({
    out: byRider()
      .window(session('1m'), { emit: 'updates' })
      .aggregate(sum(minutesOf))
      .filter((minutes) => minutes !== null)
      .toTable({ ttl: '1m' })
      .toStream(),
  }),
  regroup: () => ({
    out: riders()
      .groupBy((rider) => rider.city)
      .count()
      .toStream(),
  }),
  top: () => ({
    out: byStation()
      .count()
      .map((rides, { key }) => ({ station: key, rides }))
      .toTable()
      .groupBy(() => 'all')
      .top(2, ({ rides }) => rides)
      .map((top) => top.map(({ station }) => station))
      .toStream(),
  }),

  'stream-table': () => ({ out: byRider().join(riders(), (_, rider) => rider.city) }),
  'join-and-count': () => ({
    out: byRider()
      .leftJoin(riders(), (_, rider) => rider?.city ?? 'unknown')
      .keyBy((city) => city)
      .window(tumbling('1m'))
      .count(),
  }),
  'global-table': () => ({
    out: byStation().lookup(
      riders(),
      (ride) => ride.rider,
      (_, rider) => rider?.city,
    ),
  }),
  'stream-stream': () => ({
    out: byRider().join(bills(), (ride, bill) => bill.cents / ride.minutes, { within: '10s' }),
  }),
  'table-table': () => ({
    out: riders()
      .join(bills().toTable(), (rider, bill) => `${rider.city} ${bill.cents}`)
      .toStream(),
  }),
  'foreign-key': () => ({
    out: riders()
      .join(cities(), (_, city) => city.country, { on: (rider) => rider.city })
      .toStream(),
  }),
};

export default pipeline({
  name: 'kafka-streams-tutorials',
  params: { job: z.enum(Object.keys(JOBS) as (keyof typeof JOBS)[]) },
  flow: ({ job }) => JOBS[job](),
});
