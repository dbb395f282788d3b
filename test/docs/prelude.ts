// What the `@example`s of src/ may use without declaring it, beside all that the package and their own file export.
import {
  pipeline as define,
  duration,
  type Pattern,
  type PatternStart,
  type Run,
  from as read,
  type Span,
  type Step,
  type Stream,
  type Table,
} from 'thalweg';
import type { listedItemsets } from 'thalweg/algorithms';
import type { Driver } from 'thalweg/testing';

export interface Order {
  id: string;
  customer: string;
  country: string;
  items: string[];
  amount: number;
  ts: number;
}

export interface Payment {
  payee: string;
  amount: number;
  hour: number;
  km: number;
  ts: number;
}

export declare const orders: Stream<Order, string>;
export declare const payments: Stream<Payment, string>;
export declare const logins: Stream<{ ok: boolean; ip: string }, string>;
export declare const readings: Stream<number, string>;
export declare const points: Stream<number[], undefined>;
export declare const history: typeof points;
export declare const messages: typeof points;

export declare const baskets: string[][];
export declare const groups: Stream<Parameters<typeof listedItemsets>[0][number], number, Span>;
export declare const ranking: Stream<Parameters<typeof listedItemsets>[1], undefined, Span>;

export declare const customers: Table<{ name: string; country: string }, string>;
export declare const countries: Table<{ currency: string }, string>;
export declare const balances: Table<number, string>;

export declare const pattern: PatternStart<{ ok: boolean; ip: string }>;
export declare function burst(start: typeof pattern): Pattern<unknown, unknown>;
export declare const step: Step<number, string>;
export declare function enrich(order: Order): Promise<Order>;
export declare function pair<A, B>(a: A, b: B): [A, B];

export const totals = define({
  name: 'totals',
  params: { size: duration('1m') },
  flow: () => ({ totals: read('orders').count() }),
});
type Outputs = NonNullable<typeof totals.types>['outputs'];
export declare const running: Run<Outputs>;
export declare const driver: Driver<Outputs>;
