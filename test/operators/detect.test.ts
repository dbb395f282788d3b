import type { Detector } from 'thalweg';
import { expect, test } from 'vitest';
import { input, trace } from './timeline.ts';

const rise: Detector<number, { rise: number }, { last: number }> = {
  create: () => ({ last: 0 }),
  next(state, value) {
    const { last } = state;
    state.last = value;
    return { rise: value - last };
  },
};

test('each key has its own detector, which sees its values in event-time order', async () => {
  const flow = () =>
    input('in', 2)
      .detect(rise)
      .map(({ value, rise }) => [value, rise]);
  expect(await trace(flow, 'a@5=9 b@5=1 a@3=4 a@2=7')).toEqual({ out: 'a@3=[4,4] a@5=[9,5] b@5=[1,1]', late: [2] });
});
