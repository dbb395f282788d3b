// Jest runs code in a realm of its own, while Node's `deserialize` and `structuredClone` make objects of the outer one.
// Those would fail `instanceof Map` in the functions that get them.

const IS_SANDBOXED = Object.getPrototypeOf(structuredClone({})) !== Object.prototype;

function adoptAll(root: unknown): void {
  const all = new Set([root]);
  for (const value of all) {
    if (typeof value !== 'object' || value === null) continue;
    const own = Reflect.get(globalThis, Object.getPrototypeOf(value)?.constructor.name)?.prototype;
    if (own) Object.setPrototypeOf(value, own);
    if (ArrayBuffer.isView(value)) continue;
    const members = value instanceof Map ? [...value].flat() : value instanceof Set ? value : Object.values(value);
    for (const member of members) all.add(member);
  }
}

/** Gives freshly deserialized data this realm's prototypes, in place. Outside a sandbox it does nothing. */
export function adopted<T>(value: T): T {
  if (IS_SANDBOXED) adoptAll(value);
  return value;
}
