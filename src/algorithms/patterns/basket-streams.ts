// The two ends that all the miners' pipelines share: how baskets come in, and how results go out.
import { z } from 'zod';
import { type Duration, duration, parseDuration } from '../../base/duration.ts';
import type { Span } from '../../base/values.ts';
import { baskets as basketLines } from '../../dsl/format.ts';
import { from } from '../../dsl/from.ts';
import type { Stream } from '../../dsl/stream.ts';
import { all, tumbling } from '../../dsl/windows.ts';
import { rankFrequencies } from './item-ranking.ts';
import type { FrequentItemset, ItemsetSummary } from './itemsets.ts';
import { type Supports, thresholdParams } from './thresholds.ts';

export const basketParams = {
  time: z.string().optional().describe('Read records instead of lines, with their event time in this column'),
  items: z
    .string()
    .optional()
    .describe('Read records instead of lines, with their basket in this column; with `time`, items'),
  grace: duration().optional().describe('How far out of order a basket may be'),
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

type Reading = z.output<z.ZodObject<typeof basketParams>> & { idle?: number };
type Timing = Pick<Reading, 'grace' | 'idle'> & { time?: string | ((_: unknown, at: { offset: number }) => number) };
type Windowing = { size?: z.output<typeof size> };

const scalar = z.union([z.string(), z.number()]);

/** A column's list, or its text split as a line of a file would be. */
function basketOf(cell: unknown): string[] {
  const text = String(cell);
  const parts = Array.isArray(cell) ? cell : text.split(/[,;]/.test(text) ? /[,;]/ : /\s/);
  return parts.map((part) => String(part).trim().normalize()).filter((item) => item !== '');
}

/** Baskets from lines or JSON arrays, or from the `column` of records. An empty one is no basket. */
function basketsIn(name: string, column: string | undefined, timing: Timing): Stream<string[], undefined> {
  if (column === undefined) return from(name, { format: basketLines(), ...(timing as object) }).filter(hasItems);
  const schema = z.looseObject({ [column]: z.union([scalar, z.array(scalar)]) });
  return from(name, { schema, ...timing })
    .map((record) => basketOf(record[column]))
    .filter(hasItems);
}

/** An input of baskets: lines or JSON arrays, or with `items` or `time`, records. */
export function readBaskets(name: string, { time, items, grace, idle }: Reading): Stream<string[], undefined> {
  return basketsIn(name, items ?? (time === undefined ? undefined : 'items'), { time, grace, idle });
}

const hasItems = (basket: string[]) => basket.length > 0;

function windowed(params: Reading & Windowing): Stream<string[], undefined, Span> {
  const length = parseDuration(params.size) ?? Infinity;
  if (length === Infinity) return readBaskets('baskets', params).window(all());
  const isCount = params.time === undefined && Number.isFinite(Number(params.size));
  if (!isCount) return readBaskets('baskets', params).window(tumbling(length));
  // A basket's place in its file or partition stands in for its time.
  return basketsIn('baskets', params.items, { time: (_, { offset }) => offset }).window(tumbling(length));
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
