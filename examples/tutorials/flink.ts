// The jobs that Flink's DataStream tutorials teach, on the data of a bicycle hire. docs/migrating.md says which is which.
//   thalweg run examples/tutorials/flink.ts --set job=longest --in rides=rides.ndjson
import { calendar, from, hopping, pipeline, session, tumbling, z } from 'thalweg';
import { max, sum, topK } from 'thalweg/algorithms';

type Ride = { ts: number; rider: string; station: string; minutes: number };
type Bill = { ts: number; rider: string; cents: number };
type Lock = { ts: number; bike: string; open: boolean };
type Rule = { ts: number; station: string; closed: boolean };

const rides = () => from<Ride>('rides', { time: 'ts', grace: '5s' });
const byRider = () => rides().keyBy((ride) => ride.rider);
const byStation = () => rides().keyBy((ride) => ride.station);
const bills = () => from<Bill>('bills', { time: 'ts' }).keyBy((bill) => bill.rider);
const locks = () => from<Lock>('locks', { time: 'ts' }).keyBy((lock) => lock.bike);
const minutesOf = (ride: Ride) => ride.minutes;
const priceOf = async (ride: Ride) => 100 + 10 * ride.minutes;

export const JOBS = {
  'small-then-large': () => ({
    out: bills()
      .match(
        (pattern) => pattern.begin('probe', ({ cents }) => cents < 100).next('theft', ({ cents }) => cents > 50_000),
        { within: '1m' },
      )
      .map(({ theft }) => theft.cents),
  }),
  cleanse: () => ({ out: rides().flatMap((ride) => (ride.minutes > 5 ? [`${ride.station} ${ride.minutes}`] : [])) }),
  longest: () => ({ out: byStation().map(minutesOf).reduceByKey(Math.max) }),
  'first-of-each': () => ({
    out: byRider()
      .distinct(() => 0)
      .map(minutesOf),
  }),
  control: () => {
    const rules = from<Rule>('rules', { time: 'ts' }).keyBy((rule) => rule.station);
    return {
      out: byStation()
        .leftJoin(rules.toTable(), (ride, rule) => ({ ride, rule }))
        .filter(({ rule }) => !rule?.closed)
        .map(({ ride }) => ride.minutes),
    };
  },
  pairs: () => ({ out: byRider().join(bills(), (ride, bill) => [ride.minutes, bill.cents], { within: '10s' }) }),
  'ask-a-service': () => ({ out: rides().mapAsync(priceOf, { concurrency: 8, timeout: '5s' }) }),

  peak: () => ({ out: byStation().window(tumbling('1m')).aggregate(max(minutesOf)) }),
  hopping: () => ({ out: rides().window(hopping('2m', '1m')).count() }),
  'weekly-sessions': () => ({ out: byRider().window(session('1m')).count().window(calendar('week')).count() }),
  'best-of-each-window': () => ({
    out: byRider()
      .window(tumbling('1m'))
      .aggregate(sum(minutesOf))
      .map((minutes, { key }) => ({ rider: key, minutes }))
      .global()
      .aggregate(topK(1, (total) => total.minutes)),
  }),
  'late-firing': () => ({
    out: from<Ride>('rides', { time: 'ts', grace: '1m' }).window(tumbling('1m'), { emit: 'updates' }).count(),
  }),
  // Without `time`, a record's time is its message's timestamp.
  'arrival-windows': () => ({
    out: from<string>('lines')
      .keyBy((line) => line)
      .window(tumbling('5s'))
      .count(),
  }),
  'count-windows': () => ({
    out: byRider().stateful({
      initial: (): number[] => [],
      onRecord: (ride, { state }) => (state.push(ride.minutes) === 2 ? [state.splice(0)] : []),
    }),
  }),

  'own-windows': () => ({
    out: byStation().stateful({
      initial: () => 0,
      onRecord(ride, step) {
        step.state += ride.minutes;
        step.setTimer(step.time - (step.time % 60_000) + 59_999);
      },
      *onTimer(step) {
        yield step.state;
        step.clear();
      },
    }),
  }),
  'long-rides': () => ({
    out: locks()
      .match((pattern) => pattern.begin('taken', ({ open }) => open).notFollowedBy(({ open }) => !open), {
        within: '2h',
      })
      .map(({ taken }) => taken.ts),
  }),
  'state-machine': () => ({
    out: locks()
      .lastN(2)
      .filter(([a, b]) => a.open === b.open)
      .map(([, again]) => again.ts),
  }),
};

export default pipeline({
  name: 'flink-tutorials',
  params: { job: z.enum(Object.keys(JOBS) as (keyof typeof JOBS)[]) },
  flow: ({ job }) => JOBS[job](),
});
