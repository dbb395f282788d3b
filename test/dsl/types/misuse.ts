// Each misuse stands after the right use that is closest to it. Only the compiler reads this file.
import { codec, type Estimator, from, hopping, pipeline, text, tumbling, z } from 'thalweg';
import { count, max } from 'thalweg/algorithms';
import { results } from 'thalweg/testing';

const Order = z.object({ id: z.number(), shop: z.string(), amount: z.number(), ts: z.number() });
const orders = from('orders', { schema: Order, time: 'ts' });
const byShop = orders.keyBy((order) => order.shop);
const byId = orders.keyBy((order) => order.id);
const windowed = byShop.window(tumbling('1m'));
const both = (left: unknown, right: unknown) => [left, right];
declare const ofNumbers: Estimator<number, { score: number | null }>;

// @ts-expect-error: the schema has no such field
from('orders', { schema: Order, time: 'when' });
// @ts-expect-error: nor this one
orders.map((order) => order.price);
// @ts-expect-error: a tombstone may be null
from('orders', { schema: Order.nullable() }).map((order) => order.id);

hopping('1h', '10s');
// @ts-expect-error: not a duration
hopping('1 hour', '10s');

orders.keyBy((order) => [order.shop, order.id]);
// @ts-expect-error: an object is no key
orders.keyBy((order) => ({ shop: order.shop }));
// @ts-expect-error: nor is something that may be missing
orders.keyBy((order) => order.shop.at(0));
// @ts-expect-error: nor a promise
orders.keyBy(async (order) => order.shop);
// @ts-expect-error: a promise is neither true nor false
orders.filter(async (order) => order.amount > 0);
// @ts-expect-error: and not iterable
orders.flatMap(async (order) => [order]);
// @ts-expect-error: mapAsync needs one
orders.mapAsync((order) => order);

byShop.trailing({ n: ['1m', count()], most: ['1h', max((order) => order.amount)] }).map((row) => row.n + row.value.id);
// @ts-expect-error: the greatest of no numbers is null
byShop.trailing({ most: ['1h', max((order) => order.amount)] }).map((row) => row.most + 1);
// @ts-expect-error: an order has no price
byShop.trailing({ most: ['1h', max((order) => order.price)] });

windowed.process((values, { window }) => [values.length, window.end]);
// @ts-expect-error: process needs a window
byShop.process((values) => [values.length]);
// @ts-expect-error: unwindow has taken it away
windowed.unwindow().process((values) => [values.length]);
// @ts-expect-error: so has stateful
windowed.stateful({ initial: () => 0, onRecord: () => [1] }).process((values) => values);
// @ts-expect-error: there is no window to read
byShop.map((_, { window }) => window.end);

windowed.process((_, { total }) => total, { with: { total: windowed.global().count() } });
// @ts-expect-error: a side input needs a window too
windowed.process(() => [], { with: { total: byShop.count() } });
// @ts-expect-error: there is no side input of that name
windowed.process((_, { sum }) => sum, { with: { total: windowed.count() } });

byShop.reduceByKey((a, b) => (a.amount > b.amount ? a : b));
// @ts-expect-error: a reduce keeps the type
byShop.reduceByKey((a, b) => a.amount + b.amount);

byShop.join(byShop.toTable(), both);
// @ts-expect-error: the keys are of different types
byShop.join(byId.toTable(), both);
byShop.join(byShop, both, { within: '1m' });
// @ts-expect-error: here too
byShop.join(byId, both, { within: '1m' });
// @ts-expect-error: and here
byShop.toTable().join(byId.toTable(), both);
// @ts-expect-error: one side has no key
orders.join(byId.toTable(), both);
// @ts-expect-error: two streams need `within`
byShop.join(byShop, both);
// @ts-expect-error: a stream has no outer join with a table
byShop.outerJoin(byShop.toTable(), both, { within: '1m' });
// @ts-expect-error: the partner may be missing
byShop.leftJoin(byShop.toTable(), (_, right) => right.amount);

orders.lookup(byId.toTable(), (order) => order.id, both);
// @ts-expect-error: the table's keys are numbers
orders.lookup(byId.toTable(), (order) => order.shop, both);

byShop.merge(byShop);
// @ts-expect-error: the keys are of different types
byShop.merge(byId);
// @ts-expect-error: only one has windows
byShop.merge(windowed);

// @ts-expect-error: there is no such branch
orders.branch({ large: (order) => order.amount > 100 }).small;

const amounts = windowed.map((order) => order.amount);
amounts.apply(amounts.fit(ofNumbers));
// @ts-expect-error: fit needs a window
amounts.unwindow().fit(ofNumbers);
// @ts-expect-error: the estimator takes numbers
windowed.fit(ofNumbers);
// @ts-expect-error: and so does its model
orders.apply(amounts.fit(ofNumbers));
byShop.apply(amounts.fit(ofNumbers, { perKey: true }), (order) => order.amount);
// @ts-expect-error: the models are by shop
byId.apply(amounts.fit(ofNumbers, { perKey: true }), (order) => order.amount);

orders.map((order) => order.shop).to({ format: text() });
// @ts-expect-error: the format writes strings
orders.to({ format: codec({ decode: () => '', encode: (_: string) => new Uint8Array() }) });

const totals = pipeline({ name: 'totals', params: { least: z.number() }, flow: () => ({ counts: byShop.count() }) });
// @ts-expect-error: a table is no output
pipeline({ name: 'table', flow: () => ({ shops: byShop.toTable() }) });
// @ts-expect-error: there is no such parameter
pipeline({ name: 'params', params: { least: z.number() }, flow: ({ most }) => ({ orders, most }) });

(await results(totals, { params: { least: 1 }, inputs: {} })).counts satisfies number[];
// @ts-expect-error: the parameter is a number
await results(totals, { params: { least: 'one' }, inputs: {} });
// @ts-expect-error: there is no such output
(await results(totals, { params: { least: 1 }, inputs: {} })).sums;
