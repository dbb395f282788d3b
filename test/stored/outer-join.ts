// A join with many records in reach, matched and not. The samples join-v1 and join-v2 were written by this very plan.
import { from, pipeline } from 'thalweg';

export default pipeline({
  name: 'outer-join',
  flow: () => {
    const events = from<{ ts: number; key: number; left: boolean }>('events', { time: 'ts' }).keyBy(({ key }) => key);
    const { left, rest: right } = events.branch({ left: (event) => event.left });
    return { rows: left.outerJoin(right, (a, b) => [a?.ts ?? null, b?.ts ?? null], { within: 40 }) };
  },
});
