import { clone } from '../../base/clone.ts';
import type { StepOf } from '../../dsl/plan.ts';
import { pairs } from '../lineage/streams.ts';
import { byKey, type StepDefinition } from '../runtime/definition.ts';
import type { Head, StepContext } from '../runtime/operator.ts';
import { dropLate, ordered } from '../runtime/ordered.ts';
import { settled } from '../runtime/results.ts';
import { childRow, NEVER_LATE, placeOf, type Row } from '../runtime/row.ts';
import { JoinSide, SIDE_STORES } from './join-side.ts';

/**
 * Joins each record with every one of the same key on the other port that is within reach. A pair comes out with the
 * later of the two. A record is kept until its reach has passed, and then comes out alone if it is owed that.
 */
function joinStreams(context: StepContext, step: StepOf<'joinStreams'>): Head {
  const sides = [
    new JoinSide(context, 0, step.after, step.keepLeft),
    new JoinSide(context, 1, step.before, step.keepRight),
  ];
  const [left, right] = sides;

  const result = (row: Row, port: number, own: unknown, other: unknown, place: string): Row => {
    const value = settled(port === 0 ? step.fn(own, other) : step.fn(other, own));
    const joined = childRow(row, value, placeOf(port) + place);
    joined.watermark = NEVER_LATE;
    joined.window = undefined;
    return joined;
  };

  return ordered(context, {
    onRow(row, out, port) {
      const first = out.length;
      sides[1 - port].match(row.key, (partner) => {
        out.push(result(row, port, clone(row.value), partner, placeOf(out.length - first)));
      });
      sides[port].add(row, out.length > first);
    },
    nextTimer() {
      const expiry = Math.min(left.expiry, right.expiry);
      return expiry < Infinity ? expiry : undefined;
    },
    onTimer(out) {
      const port = right.expiry < left.expiry ? 1 : 0;
      const row = sides[port].expire();
      if (!row) return;
      try {
        out.push(result(row, port, row.value, undefined, placeOf(0)));
      } catch (error) {
        context.failed(error, row);
      }
    },
    holds: () => Math.min(...sides.map(({ owed, firstTime }) => (owed ? firstTime : Infinity))),
  });
}

export const joinStreamsStep: StepDefinition<'joinStreams'> = {
  meets: true,
  places: () => 2,
  plan(step, planner) {
    const ports = planner.meeting(step).map((flow) => byKey(planner.pipe(flow, step, dropLate)));
    const stores = SIDE_STORES.flatMap((each) => Object.values(each));
    const lineage = () => pairs([step.after, step.before], [step.keepLeft, step.keepRight]);
    return planner.stage(step, ports, {
      ordered: true,
      stores,
      lineage,
      create: (context) => joinStreams(context, step),
    });
  },
  reach({ before, after, keepLeft, keepRight }) {
    const back = Math.max(before, after);
    // A record that finds no partner comes out with its own time, once its reach has passed.
    return { back, ahead: keepLeft || keepRight ? back : 0 };
  },
};
