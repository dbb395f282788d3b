// The eight features by which Chen et al. (2016) describe a card transaction, one letter each. They name
// the bands; only those of the hour, the day and the age come with figures.
import { z } from 'zod';
import { duration } from '../../base/duration.ts';
import { ThalwegError } from '../../base/errors.ts';
import type { StatefulLogic } from '../../dsl/stream.ts';
import { checkedOptions } from '../checked-options.ts';
import { Name } from './runs.ts';

const cuts = (cut: z.ZodType<number, unknown>, fallback: unknown[]) =>
  z
    .array(cut)
    .length(2)
    .refine(([low, high]) => low < high, 'should be two cuts, the lower first')
    .prefault(fallback);

export const cardParams = {
  amounts: cuts(z.number(), [50, 250]).describe('Where a total becomes medium, and high'),
  prices: cuts(z.number(), [25, 150]).describe('Where the dearest item becomes normal, and high'),
  gaps: cuts(duration(), ['1h', '1d']).describe('Where the time since the last transaction becomes medium, and long'),
  distances: cuts(z.number(), [25, 500]).describe('Where the distance from home becomes far, and very far'),
  timeZone: z.string().default('UTC').describe('The zone in which hours and days are told'),
};

const Transaction = z.looseObject({
  amount: z.number(),
  highestPrice: z.number(),
  distance: z.number().min(0),
  age: z.number().min(0),
  electronic: z.boolean(),
});

type Transaction = z.infer<typeof Transaction>;

/** The schema of a transaction whose customer is in the column `key`. */
export const transactionRow = (key: string) => Transaction.extend({ [key]: Name }) as unknown as z.ZodType<Transaction>;

const WORDS: Record<string, string>[] = [
  { L: 'low total', M: 'medium total', H: 'high total' },
  { L: 'cheap items', N: 'normal items', H: 'a dear item' },
  { S: 'short gap', M: 'medium gap', L: 'long gap' },
  { C: 'close', F: 'far', V: 'very far' },
  { A: 'night', B: 'morning', C: 'afternoon', D: 'evening' },
  { A: 'Mon-Thu', B: 'Fri-Sun' },
  { A: 'age 0-11', B: 'age 12-20', C: 'age 21-39', D: 'age 40-64', E: 'age 65+' },
  { T: 'electronic', F: 'in person' },
];

/** A state such as HHSVABCT, in words. */
export const describeCardState = (state: string): string => WORDS.map((words, i) => words[state[i]]).join(', ');

/** A value on a cut takes the later letter. */
const band = (value: number, cuts: readonly number[], letters: string): string =>
  letters[cuts.filter((cut) => value >= cut).length];

/** The letters of the hour and the day. Intl is slow, but every zone's offset is a whole number of quarter hours. */
function calendar(timeZone: string): (time: number) => string {
  let format: Intl.DateTimeFormat;
  try {
    format = new Intl.DateTimeFormat('en-US', { timeZone, weekday: 'short', hour: 'numeric', hourCycle: 'h23' });
  } catch (cause) {
    throw new ThalwegError('usage', `"${timeZone}" is not a time zone.`, 'Use a name such as Europe/Paris.', { cause });
  }
  const byQuarter = new Map<number, string>();
  return (time) => {
    const quarter = Math.floor(time / 900_000);
    let letters = byQuarter.get(quarter);
    if (letters === undefined) {
      const text = format.format(time);
      letters = band(Number(text.replace(/\D/g, '')), [6, 12, 18], 'ABCD') + (/Fri|Sat|Sun/.test(text) ? 'B' : 'A');
      if (byQuarter.size >= 10_000) byQuarter.clear();
      byQuarter.set(quarter, letters);
    }
    return letters;
  };
}

/** For `stateful`, by customer: the state of each transaction. A customer's first one comes after a long gap. */
export function cardStates<K>(
  options: z.input<z.ZodObject<typeof cardParams>> = {},
): StatefulLogic<Transaction, K, { last: number }, string> {
  const { amounts, prices, gaps, distances, timeZone } = checkedOptions('cardStates', cardParams, options);
  const hourAndDay = calendar(timeZone);
  return {
    initial: () => ({ last: -Infinity }),
    onRecord({ amount, highestPrice, distance, age, electronic }, { state, time }) {
      const letters = [
        band(amount, amounts, 'LMH'),
        band(highestPrice, prices, 'LNH'),
        band(time - state.last, gaps, 'SML'),
        band(distance, distances, 'CFV'),
        hourAndDay(time),
        band(age, [12, 21, 40, 65], 'ABCDE'),
        electronic ? 'T' : 'F',
      ];
      state.last = time;
      return [letters.join('')];
    },
  };
}
