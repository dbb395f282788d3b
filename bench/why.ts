// `why` for one row of windowed-totals, and for one record, out of a month on four partitions whose messages' timestamps
// say nothing. The records that it names must be those that the generator put in that key's window.
import { type Bench, type Measurement, thalweg, type Workload } from './harness/index.ts';
import { type Event, eventAt, PARTITIONS, START, Venue } from './kafka-peers/venue.ts';

const [MONTH, WINDOW] = [720 * 3_600_000, 600_000];

async function oneRow(bench: Bench, venue: Venue): Promise<void> {
  const [records, job] = [bench.size(5_000_000), await venue.job(await venue.topic())];
  const at = (index: number): Event => {
    const event = eventAt(index);
    return { ...event, ts: event.ts - index + Math.floor((index * MONTH) / records) };
  };
  const chosen = Math.floor(records * 0.55);
  const windowOf = ({ ts }: Event) => Math.floor((ts - START) / WINDOW);
  const [target, expected] = [at(chosen), [] as string[]];
  const positionOf = (index: number) => `events/${index % PARTITIONS}/${Math.floor(index / PARTITIONS)}`;
  function* month() {
    for (let index = 0; index < records; index++) {
      const event = at(index);
      if (event.key === target.key && windowOf(event) === windowOf(target)) expected.push(positionOf(index));
      yield event;
    }
  }
  await (await venue.feeder(job.input))(month(), Date.now());

  const bindings = ['--set', 'size=10m', '--brokers', job.brokers, '--in', `kafka:${job.input}`, '--json'];
  const why = (...question: string[]) => thalweg('why', 'windowed-totals', ...bindings, ...question);
  function checkedRow({ stdout }: Measurement) {
    const answer = JSON.parse(stdout);
    const named = answer.records.map(
      (each: Record<string, unknown>) => `${each.input}/${each.partition}/${each.offset}`,
    );
    if (named.sort().join() !== expected.sort().join()) throw new Error('why names other records than the window has.');
    return answer.row;
  }
  const { row } = await bench.race(
    { title: "One answer from a month's topic", records },
    {
      row: { run: why('--key', target.key, '--at', new Date(target.ts).toISOString()), result: checkedRow },
      record: { run: why('--record', positionOf(chosen)), result: ({ stdout }) => JSON.parse(stdout).rows[0].value },
    },
  );
  bench.target('time for one row', row.seconds, { atMost: 5, unit: 's' });
}

export default ((bench) => Venue.use(bench, (venue) => oneRow(bench, venue))) satisfies Workload;
