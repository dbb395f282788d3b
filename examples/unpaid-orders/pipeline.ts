// Orders without a payment in 30 minutes. An order comes out when its time is up, and never if it was paid.
import { duration, from, pipeline, z } from 'thalweg';

const Order = z.object({ ts: z.number(), id: z.string(), amount: z.number() });
const Payment = z.object({ ts: z.number(), order: z.string() });

export default pipeline({
  name: 'unpaid-orders',
  params: { patience: duration('30m') },
  flow: ({ patience }) => {
    const orders = from('orders', { schema: Order, time: 'ts', grace: '1m' }).keyBy((order) => order.id);
    const payments = from('payments', { schema: Payment, time: 'ts', grace: '1m' }).keyBy((payment) => payment.order);

    return {
      unpaid: orders
        .leftJoin(payments, (order, payment) => ({ order, payment }), { within: { before: 0, after: patience } })
        .filter(({ payment }) => payment === undefined)
        .map(({ order }) => ({ ...order, due: order.ts + patience })),
    };
  },
});
