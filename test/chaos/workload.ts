import { below, type Random } from '../../src/base/random.ts';
import type { Order, Payment } from '../oracles/paid-orders.ts';

/** At the start. Faults add more. */
export const PARTITIONS = { orders: 6, payments: 4 };
const START = Date.UTC(2024, 0, 1);

export type Input = keyof typeof PARTITIONS;

export interface Planned {
  topic: Input;
  /** Modulo the topic's partitions at the time, it picks one. */
  draw: number;
  value: Order | Payment;
}

/**
 * Orders and their payments in the order of sending, on partitions that have nothing to do with their keys. They are
 * out of order within the grace; a few are late, and a few payments are out of the join's reach.
 */
export function workload(random: Random, records: number): Planned[] {
  const planned: Planned[] = [];
  const plan = (topic: Input, value: Planned['value']) => planned.push({ topic, draw: below(random, 2 ** 30), value });
  const near = (time: number) => time - below(random, below(random, 50) === 0 ? 9000 : 1500);
  for (let id = 0; id < records / 2; id++) {
    const now = START + id * 20;
    plan('orders', { id, customer: `customer-${below(random, 500)}`, ts: near(now) });
    plan('payments', { order: id - below(random, 220), cents: 1 + below(random, 10_000), ts: near(now) });
  }
  return planned;
}

/** A record that has no partner, and only moves its partition's watermark. */
export const tick = (topic: Input, ts: number): Order | Payment =>
  topic === 'orders' ? { id: -2000, customer: 'nobody', ts } : { order: -1000, cents: 0, ts };
