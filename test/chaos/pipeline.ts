// What the chaos run runs: a join of two shuffled topics, then a second shuffle into windows.
import { from, pipeline, tumbling } from 'thalweg';
import type { Order, Payment } from '../oracles/paid-orders.ts';

export default pipeline({
  name: 'paid-orders',
  flow: () => {
    const orders = from<Order>('orders', { time: 'ts', grace: '2s' }).keyBy((order) => order.id);
    const payments = from<Payment>('payments', { time: 'ts', grace: '2s' }).keyBy((payment) => payment.order);
    const paid = orders.join(
      payments,
      (order, payment) => ({ order: order.id, customer: order.customer, cents: payment.cents }),
      { within: '5s' },
    );
    const totals = paid
      .keyBy((row) => row.customer)
      .window(tumbling('1m'))
      .map(({ cents }) => ({ count: 1, cents }))
      .reduceByKey((a, b) => ({ count: a.count + b.count, cents: a.cents + b.cents }))
      .map((total, { key, window }) => ({ customer: key, start: window.start, ...total }));
    return { paid, totals };
  },
});
