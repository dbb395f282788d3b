import { below, type Random } from '../../src/base/random.ts';
import type { Order, Payment } from '../oracles/paid-orders.ts';

export const PARTITIONS = { orders: 6, payments: 4 };
const START = Date.UTC(2024, 0, 1);

export interface Placed {
  topic: keyof typeof PARTITIONS;
  partition: number;
  value: Order | Payment;
}

/**
 * Orders and their payments in the order of sending, on partitions that have nothing to do with their keys. They are
 * out of order within the grace; a few are late, and a few payments are out of the join's reach.
 */
export function workload(random: Random, records: number): Placed[] {
  const placed: Placed[] = [];
  const place = (topic: Placed['topic'], value: Placed['value']) =>
    placed.push({ topic, partition: below(random, PARTITIONS[topic]), value });
  const near = (time: number) => time - below(random, below(random, 500) === 0 ? 9000 : 1500);
  const pairs = Math.ceil(records / 2);
  for (let id = 0; id < pairs; id++) {
    const now = START + id * 20;
    place('orders', { id, customer: `customer-${below(random, 500)}`, ts: near(now) });
    place('payments', { order: id - below(random, 220), cents: 1 + below(random, 10_000), ts: near(now) });
  }
  // One record without a partner in each partition, an hour on, closes the last windows.
  const ts = START + pairs * 20 + 3_600_000;
  for (let partition = 0; partition < PARTITIONS.orders; partition++) {
    placed.push({ topic: 'orders', partition, value: { id: pairs + partition, customer: 'nobody', ts } });
  }
  for (let partition = 0; partition < PARTITIONS.payments; partition++) {
    placed.push({ topic: 'payments', partition, value: { order: -1000 - partition, cents: 0, ts } });
  }
  return placed;
}

export function byPartition<T>(placed: readonly Placed[], topic: Placed['topic']): T[][] {
  const partitions = Array.from({ length: PARTITIONS[topic] }, (): T[] => []);
  for (const each of placed) if (each.topic === topic) partitions[each.partition].push(each.value as T);
  return partitions;
}
