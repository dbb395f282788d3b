// The two ends that all the miners' pipelines share: how baskets come in, and how results go out.
import { z } from 'zod';
import { type Duration, duration, parseDuration } from '../../base/duration.ts';
import { ThalwegError } from '../../base/errors.ts';
import type { Span } from '../../base/values.ts';
import { baskets as basketLines } from '../../dsl/format.ts';
import { from } from '../../dsl/from.ts';
import type { Stream } from '../../dsl/stream.ts';
import { all, tumbling, type Windows } from '../../dsl/windows.ts';
import { rankFrequencies } from './item-ranking.ts';
import type { FrequentItemset, ItemsetSummary } from './itemsets.ts';
import { type Supports, thresholdParams } from './thresholds.ts';

export const basketParams = {
  time: z.string().optional().describe('Read records instead of lines, with their event time in this column'),
  items: z.string().default('items').describe('With `time`: the column that holds the basket'),
  grace: duration().optional().describe('How far out of order a basket may be'),
};

/** Spread after `basketParams` or `minerParams`, they let a user declare a table of any layout. */
export const layoutParams = {
  items: z
    .string()
    .optional()
    .describe('Read records instead of lines, with their basket in this column; with `time`, items'),
  layout: z
    .enum(['auto', 'records', 'long', 'one-hot'])
    .default('auto')
    .describe('Read a table: a basket in each record, a row for each item, or a column for each item'),
  basket: z.string().optional().describe('In a long or one-hot table: the column that names the basket'),
};

const size = z
  .custom<Duration | `${number}`>((value) => (parseDuration(value) ?? 0) > 0, 'should be a duration or a count')
  .meta({ format: 'duration' })
  .optional()
  .describe('Mine each window by itself: a duration such as 1h, or a count of baskets such as 10000');

export const minerParams = {
  ...thresholdParams,
  countOnly: z.boolean().default(false).describe('Count the itemsets without listing or limiting them'),
  size,
  ...basketParams,
};

type Reading = Omit<z.output<z.ZodObject<typeof basketParams>>, 'items'> &
  Partial<z.output<z.ZodObject<typeof layoutParams>>> & { idle?: number };
type Timing = Pick<Reading, 'grace' | 'idle'> & {
  time?: string | ((_: unknown, at: { offset: number }) => number);
  timeFormat?: string;
};
type Windowing = { size?: z.output<typeof size> };

const scalar = z.union([z.string(), z.number()]);
const flag = z.union(
  [z.boolean(), z.literal([0, 1])],
  'a one-hot table holds 0 or 1; --set basket=COLUMN names one of ids',
);

/** A column's list, or its text split as a line of a file would be. */
function basketOf(cell: unknown): string[] {
  const text = String(cell);
  const parts = Array.isArray(cell) ? cell : text.split(/[,;]/.test(text) ? /[,;]/ : /\s/);
  return parts
    .map((part) =>
      String(part ?? '')
        .trim()
        .normalize(),
    )
    .filter((item) => item !== '');
}

function layoutOf({ layout, basket, items, time }: Reading) {
  if (layout !== undefined && layout !== 'auto') return layout;
  if (basket !== undefined) return 'long';
  // Without `layoutParams`, "items" may be the default and not the user's word.
  const named = items !== undefined && (layout === 'auto' || items !== 'items');
  return named || time !== undefined ? 'records' : 'lines';
}

/** Baskets from lines or JSON arrays, from a column of records, or from a one-hot table. An empty one is no basket. */
function basketsIn(name: string, reading: Reading, timing: Timing): Stream<string[], undefined> {
  const { items = 'items', basket, time } = reading;
  switch (layoutOf(reading)) {
    case 'lines':
      return from(name, { format: basketLines(), ...(timing as object) }).filter(hasItems);
    case 'records':
      return from(name, { schema: z.looseObject({ [items]: z.union([scalar, z.array(scalar)]) }), ...timing })
        .map((record) => basketOf(record[items]))
        .filter(hasItems);
    case 'one-hot': {
      const others = [basket, time].flatMap((column) => column ?? []);
      const schema = z.object(Object.fromEntries(others.map((column) => [column, scalar]))).catchall(flag.nullish());
      return from(name, { schema, ...timing })
        .map((row) => basketOf(Object.keys(row).filter((column) => row[column] && !others.includes(column))))
        .filter(hasItems);
    }
    case 'long':
      throw new ThalwegError(
        'usage',
        'A basket of a long table is whole only when a window of time closes, so it needs a miner, and no `size` that counts.',
        'Give each basket one line or record instead.',
      );
  }
}

/** The rows of one basket may stand anywhere in their window, in any file or partition. */
function longBaskets({ basket = 'basket', items = 'item', time, grace, idle }: Reading, windows: Windows) {
  return from('baskets', { schema: z.object({ [basket]: scalar, [items]: scalar.nullish() }), time, grace, idle })
    .keyBy((row) => String(row[basket]))
    .map((row) => row[items])
    .window(windows)
    .process((listed) => [[...new Set(basketOf(listed))]], { name: 'baskets' })
    .global()
    .filter(hasItems);
}

/** An input of baskets: lines or JSON arrays, or a table in the given `layout`. */
export function readBaskets(name: string, reading: Reading): Stream<string[], undefined> {
  const { time, grace, idle } = reading;
  return basketsIn(name, reading, { time, grace, idle });
}

const hasItems = (basket: string[]) => basket.length > 0;

function windowed(params: Reading & Windowing): Stream<string[], undefined, Span> {
  const length = parseDuration(params.size) ?? Infinity;
  const windows = length === Infinity ? all() : tumbling(length);
  // A basket's place in its file or partition stands in for its time.
  if (length < Infinity && params.time === undefined && Number.isFinite(Number(params.size))) {
    return basketsIn('baskets', params, { time: (_, { offset }) => offset, timeFormat: 'ms' }).window(windows);
  }
  return layoutOf(params) === 'long' ? longBaskets(params, windows) : readBaskets('baskets', params).window(windows);
}

/** The input `baskets` in windows of `size`, the count of each item, and from those counts one ranking per window. */
export function basketWindows(params: Reading & Windowing & Supports) {
  const baskets = windowed(params);
  const frequencies = baskets
    .flatMap((basket) => new Set(basket))
    .keyBy((item) => item)
    .count()
    .map((count, { key }) => ({ item: key, count }));
  const ranking = frequencies
    .global()
    .process((counts, { total }) => [rankFrequencies(counts, total[0], params)], { with: { total: baskets.count() } });
  return { baskets, frequencies, ranking };
}

/** With a `size`, each row also says which window it is from. */
export function withWindow<V extends object, K>(rows: Stream<V, K, Span>, params: Windowing) {
  const whole = (parseDuration(params.size) ?? Infinity) === Infinity;
  const stamped = whole ? rows : rows.map((row, { window }) => ({ ...row, start: window.start, end: window.end }));
  return stamped as Stream<V & Partial<Span>, K, Span>;
}

/** A miner's outputs in their order. With `countOnly` there are no itemsets, which makes `summary` the first. */
export function minerOutputs<Summary extends ItemsetSummary>(
  streams: {
    itemsets: Stream<FrequentItemset, unknown, Span>;
    summary: Stream<Summary, unknown, Span>;
    frequencies: Stream<{ item: string; count: number }, unknown, Span>;
  },
  params: Windowing & { countOnly?: boolean },
) {
  return {
    itemsets: params.countOnly ? undefined : withWindow(streams.itemsets, params),
    summary: withWindow(streams.summary, params),
    frequencies: withWindow(streams.frequencies, params),
  };
}
