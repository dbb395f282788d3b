import { clone } from '../../base/clone.ts';
import type { StepOf } from '../../dsl/plan.ts';
import { fifoStore, listsStore } from '../../state/declared.ts';
import { keyAt, keyText } from '../../state/keys.ts';
import type { Packing } from '../../state/keyspace.ts';
import { type StepDefinition, byKey as shuffled } from '../runtime/definition.ts';
import type { Head, StepContext } from '../runtime/operator.ts';
import { dropLate, ordered } from '../runtime/ordered.ts';
import { settled } from '../runtime/results.ts';
import { childRow, NEVER_LATE, placeOf, ROW, type Row } from '../runtime/row.ts';

interface Kept {
  readonly row: Row;
  matched: boolean;
}

const KEPT: Packing<Kept> = {
  pack: ({ row, matched }) => [ROW.pack(row), matched],
  unpack: (data) => ({ row: ROW.unpack((data as unknown[])[0]), matched: (data as unknown[])[1] as boolean }),
};

const SIDES = ['left', 'right'].map((name) => ({
  byKey: listsStore(name, { codec: KEPT }),
  byTime: fifoStore<[time: number, key: string]>(`${name}-times`, (a, b) => a[0] - b[0], {
    keyOf: ([, name]) => keyAt(name).key,
  }),
}));

/**
 * Joins each record with every one of the same key on the other port that is within reach. A pair comes out with the
 * later of the two. A record is kept until its reach has passed, and then comes out alone if it is owed that.
 */
function joinStreams(context: StepContext, step: StepOf<'joinStreams'>): Head {
  const sides = SIDES.map((stores, port) => ({
    port,
    reach: port === 0 ? step.after : step.before,
    owed: port === 0 ? step.keepLeft : step.keepRight,
    byKey: context.open(stores.byKey),
    byTime: context.open(stores.byTime),
  }));

  const result = (row: Row, port: number, own: unknown, other: unknown, place: string): Row => {
    const value = settled(port === 0 ? step.fn(own, other) : step.fn(other, own));
    const joined = childRow(row, value, placeOf(port) + place);
    joined.watermark = NEVER_LATE;
    joined.window = undefined;
    return joined;
  };

  const expiryOf = ({ byTime, reach }: (typeof sides)[number]): number | undefined => {
    const first = byTime.peek();
    return first && Math.min(first[0] + reach, Number.MAX_SAFE_INTEGER);
  };
  const nextToExpire = () => sides[(expiryOf(sides[1]) ?? Infinity) < (expiryOf(sides[0]) ?? Infinity) ? 1 : 0];

  return ordered(context, {
    onRow(row, out, port) {
      const name = keyText(row.key);
      const first = out.length;
      sides[1 - port].byKey.each(name, (partner, index) => {
        out.push(result(row, port, clone(row.value), clone(partner.row.value), placeOf(index)));
        if (partner.matched || !sides[1 - port].owed) return false;
        partner.matched = true;
        return true;
      });
      sides[port].byKey.push(name, { row, matched: out.length > first });
      sides[port].byTime.push([row.time, name]);
    },
    nextTimer: () => expiryOf(nextToExpire()),
    onTimer(out) {
      const { port, owed, byKey, byTime } = nextToExpire();
      const { row, matched } = byKey.shift(byTime.shift()?.[1] as string) as Kept;
      try {
        if (owed && !matched) out.push(result(row, port, row.value, undefined, placeOf(0)));
      } catch (error) {
        context.failed(error, row);
      }
    },
    holds() {
      const times = sides.map(({ owed, byTime }) => (owed ? byTime.peek()?.[0] : undefined) ?? Infinity);
      return Math.min(...times);
    },
  });
}

export const joinStreamsStep: StepDefinition<'joinStreams'> = {
  meets: true,
  places: () => 2,
  plan(step, planner) {
    const ports = planner.meeting(step).map((flow) => shuffled(planner.pipe(flow, step, dropLate)));
    const stores = SIDES.flatMap(({ byKey, byTime }) => [byKey, byTime]);
    return planner.stage(step, ports, { ordered: true, stores, create: (context) => joinStreams(context, step) });
  },
  reach({ before, after, keepLeft, keepRight }) {
    const back = Math.max(before, after);
    // A record that finds no partner comes out with its own time, once its reach has passed.
    return { back, ahead: keepLeft || keepRight ? back : 0 };
  },
};
