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

  // A copy of a model is several times faster to fill than a new object, and may have a part named __proto__.
  const model = Object.fromEntries(entries.map(([name]): [string, unknown] => [name, undefined]));

  const subtract = (a: Record<string, unknown>, b: Record<string, unknown>) => {
    for (const [name, part] of entries) a[name] = part.subtract?.(stateOf(a, name), stateOf(b, name));
    return a;
  };

  const layout = Object.fromEntries(entries.map(([name, part]) => [name, layoutOf(part)]));
  return withLayout(layout, {
    create() {
      const states = { ...model };
      for (const [name, part] of entries) states[name] = part.create();
      return states;
    },
    add(states, value) {
      for (const [name, part] of entries) states[name] = part.add(stateOf(states, name), value);
      return states;
    },
    merge(a, b) {
      for (const [name, part] of entries) a[name] = part.merge(stateOf(a, name), stateOf(b, name));
      return a;
    },
    ...(entries.every(([, part]) => part.subtract) && { subtract }),
    result(states) {
      const results = { ...model };
      for (const [name, part] of entries) results[name] = part.result(stateOf(states, name));
      return results as never;
    },
  });
}
