// The outputs of the chaos run's pipeline, computed from whole lists.

export interface Order {
  id: number;
  customer: string;
  ts: number;
}

export interface Payment {
  order: number;
  cents: number;
  ts: number;
}

const [GRACE, WITHIN, WINDOW] = [2000, 5000, 60_000];

/** A record is late if an earlier one of its partition was more than the grace ahead of it. */
function splitLate<T extends { ts: number }>(partitions: readonly (readonly T[])[]) {
  const [onTime, late]: T[][] = [[], []];
  for (const records of partitions) {
    let greatest = -Infinity;
    for (const record of records) {
      (record.ts < greatest - GRACE ? late : onTime).push(record);
      greatest = Math.max(greatest, record.ts);
    }
  }
  return { onTime, late };
}

export function paidOrders(orderPartitions: readonly Order[][], paymentPartitions: readonly Payment[][]) {
  const [orders, payments] = [splitLate(orderPartitions), splitLate(paymentPartitions)];
  const ordersById = new Map(orders.onTime.map((order) => [order.id, order]));
  const paid: { order: number; customer: string; cents: number }[] = [];
  const totals = new Map<string, { customer: string; start: number; count: number; cents: number }>();
  for (const { order: id, cents, ts } of payments.onTime) {
    const order = ordersById.get(id);
    if (!order || Math.abs(order.ts - ts) > WITHIN) continue;
    const { customer } = order;
    paid.push({ order: id, customer, cents });
    const start = Math.floor(Math.max(order.ts, ts) / WINDOW) * WINDOW;
    const total = totals.get(`${customer} ${start}`) ?? { customer, start, count: 0, cents: 0 };
    totals.set(`${customer} ${start}`, { ...total, count: total.count + 1, cents: total.cents + cents });
  }
  return { paid, totals: [...totals.values()], late: [...orders.late, ...payments.late] };
}
