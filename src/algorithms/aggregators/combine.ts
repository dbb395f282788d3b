import { layoutOf, withLayout } from '../../base/layout.ts';
import type { Aggregator } from '../../dsl/extension-points.ts';

/**
 * Several aggregators in one pass: `combine({ orders: count(), total: sum((order) => order.amount) })` gives
 * `{ orders, total }`. The state is kept by name, so the parts may be reordered.
 */
export function combine<V, Parts extends Record<string, Aggregator<V, unknown, unknown>>>(
  parts: Parts & Record<string, Aggregator<V, unknown, unknown>>,
): Aggregator<V, Record<string, unknown>, { [Name in keyof Parts]: ReturnType<Parts[Name]['result']> }> {
  const entries = Object.entries<Aggregator<V, unknown, unknown>>(parts);
  // A part that is new since the state was stored starts empty.
  const stateOf = (states: Record<string, unknown>, name: string) =>
    Object.hasOwn(states, name) ? states[name] : parts[name].create();

  const subtract = (a: Record<string, unknown>, b: Record<string, unknown>) => {
    for (const [name, part] of entries) a[name] = part.subtract?.(stateOf(a, name), stateOf(b, name));
    return a;
  };

  const layout = Object.fromEntries(entries.map(([name, part]) => [name, layoutOf(part)]));
  return withLayout(layout, {
    create: () => Object.fromEntries(entries.map(([name, part]) => [name, part.create()])),
    add(states, value) {
      for (const [name, part] of entries) states[name] = part.add(stateOf(states, name), value);
      return states;
    },
    merge(a, b) {
      for (const [name, part] of entries) a[name] = part.merge(stateOf(a, name), stateOf(b, name));
      return a;
    },
    ...(entries.every(([, part]) => part.subtract) && { subtract }),
    result: (states) =>
      Object.fromEntries(entries.map(([name, part]) => [name, part.result(stateOf(states, name))])) as never,
  });
}
