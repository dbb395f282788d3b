// The user functions of the random pipelines. Each depends on all that it is given, so that a wrong value, order or
// context shows in the output. With `rude` they also keep and deface what they get, as the design allows.
import { Fault } from '../../oracles/interpreter/index.ts';

/** Any value as text, the same for equal values. */
export function text(value: any): string {
  if (typeof value === 'bigint') return `${value}n`;
  if (value === null || typeof value !== 'object') return JSON.stringify(value) ?? 'undefined';
  if (value instanceof Date) return `Date(${value.getTime()})`;
  if (Symbol.iterator in value) return `${Array.isArray(value) ? '' : value.constructor.name}[${[...value].map(text)}]`;
  // The hash in a model's version is the engine's own business.
  const field = (name: string) => (name === 'version' ? value[name]?.replace(/-[^-]+$/, '') : value[name]);
  return `{${Object.keys(value)
    .sort()
    .map((name) => `${name}:${text(field(name))}`)}}`;
}

/** A number from 0 to 999. */
export function digest(...values: unknown[]): number {
  let hash = 7;
  for (const character of text(values)) hash = (hash * 131 + character.charCodeAt(0)) % 1_000_003;
  return hash % 1000;
}

export function deface(value: any): void {
  if (value === null || typeof value !== 'object') return;
  if (value instanceof Date) value.setTime(-1);
  else if (ArrayBuffer.isView(value)) (value as Float64Array).fill(-1);
  else if (value instanceof Map || value instanceof Set) {
    for (const each of value.values()) deface(each);
    value.clear();
  } else {
    for (const each of Object.values(value)) deface(each);
    if (Array.isArray(value)) value.push('defaced');
    else value.defaced = true;
  }
}

export interface Manner {
  salt: number;
  rude?: boolean;
  /** It throws on some records, after it has changed its state. */
  faulty?: boolean;
}

/** Gives `n` back, unless a faulty function should throw on it. */
export function orFault({ faulty }: Manner, n: number): number {
  if (faulty && n % 7 < 2) throw new Fault('faulty');
  return n;
}

/** Digests the values, and then is free to spoil them. */
export function consume({ salt, rude }: Manner, ...values: unknown[]): number {
  const result = digest(salt, ...values);
  if (rude) for (const value of values) deface(value);
  return result;
}

export const about = ({ key, time, window, headers }: any) => digest(key, time, window, headers);

/** Values of every kind that a store must keep. */
export const VALUES = {
  number: (n: number) => n % 4,
  text: (n: number) => `v${n % 5}`,
  nested: (n: number) => ({ n, inner: { list: [n % 7] } }),
  nullable: (n: number) => (n % 3 === 0 ? null : { n }),
  exotic: (n: number) => ({
    map: new Map([[n, { at: new Date(n) }]]),
    set: new Set([BigInt(n)]),
    floats: Float64Array.of(n),
  }),
};

export const KEYS = {
  one: ['k'],
  text: ['a', 'b', '__proto__'],
  numbers: [-1.5, 2, 10],
  mixed: [1, '1', true, 'true', [1], ['1', 2], ''],
};

export type KeyKind = keyof typeof KEYS;

export const keyFrom = (kind: KeyKind, n: number) => structuredClone(KEYS[kind][n % KEYS[kind].length]);

/** Its result is its state, so an engine that hands the state out and then adds to it is caught. */
export const bag = (manner: Manner) => ({
  create: () => ({ size: 0, sum: 0, seen: [0, 0, 0] }),
  add(state: any, value: unknown) {
    const n = consume(manner, value);
    state.size += 1;
    state.sum += n;
    state.seen[orFault(manner, n) % 3] += 1;
    return state;
  },
  merge(a: any, b: any) {
    a.size += b.size;
    a.sum += b.sum;
    for (const at of [0, 1, 2]) a.seen[at] += b.seen[at];
    return a;
  },
  result: (state: any) => state,
});

export const subtractingBag = (manner: Manner) => ({
  ...bag(manner),
  subtract: (a: any, b: any) => ({
    size: a.size - b.size,
    sum: a.sum - b.sum,
    seen: a.seen.map((count: number, at: number) => count - b.seen[at]),
  }),
});

/**
 * Sets timers in the past, at the present and ahead, cancels some, keeps what it gets, emits its own state, and clears. It
 * changes one object through two places of its state, and now and then sets dozens of timers.
 */
export const machine = (manner: Manner, timers: boolean) => ({
  initial: () => ({ hash: 0, last: null as unknown, repeats: 0 }),
  onRecord(value: unknown, step: any) {
    const hash = digest(manner.salt, value, step.state, about(step));
    if (hash % 11 === 0) step.clear();
    if (hash % 2 === 0) step.state = { hash, last: value, repeats: 0 };
    else step.state.hash = hash;
    step.state.open ??= { sum: 0 };
    step.state.all ??= [step.state.open];
    step.state.open.sum += hash;
    for (let at = 0; timers && hash % 19 === 0 && at < 40; at++) step.setTimer(step.time + at);
    if (timers && hash % 3 !== 0) step.setTimer(step.time + (hash % 13) - 3);
    if (timers && hash % 5 === 0) step.setTimer(step.time + 4);
    for (let at = 0; timers && hash % 7 === 3 && at < 40; at += 2) step.cancelTimer(step.time + at);
    orFault(manner, hash);
    return [undefined, [hash], [step.state], [hash, -hash - 1]][(hash >> 2) % 4];
  },
  *onTimer(step: any) {
    const hash = digest(step.state, about(step));
    step.state.hash = hash;
    if (hash % 3 === 0 && step.state.repeats++ < 2) step.setTimer(step.time + 1 + (hash % 4));
    else if (hash % 4 === 0) step.clear();
    for (let count = 0; count < (hash >> 3) % 3; count++) yield { timer: hash + count };
    orFault(manner, hash);
  },
});

export const detector = (manner: Manner) => ({
  create: () => ({ seen: new Map([['hash', manner.salt]]) }),
  next(state: any, value: unknown) {
    state.seen.set('hash', digest(state, value));
    return { score: orFault(manner, state.seen.get('hash')) };
  },
});

/** It passes over the window twice. */
export const estimator = (manner: Manner) => ({
  format: 'digest/1',
  fit: (values: Iterable<unknown>) => ({ first: consume(manner, ...values), second: consume(manner, ...values) }),
  predict: (model: unknown, value: unknown) => ({ score: digest(model, value) }),
  unscored: { score: null },
});

export const structure = (manner: Manner) => ({
  create: () => ({ size: 0, sum: 0 }),
  add: (state: any, value: unknown) => ({ size: state.size + 1, sum: state.sum + consume(manner, value) }),
  remove: (state: any, value: unknown) => ({ size: state.size - 1, sum: state.sum - consume(manner, value) }),
  answer: (state: any, query: unknown) => [state.size, digest(state, query)],
});

/** A polite one keeps both of its arguments in its result. */
export const joiner = (manner: Manner) => (left: unknown, right: unknown) =>
  manner.rude ? { joined: consume(manner, left, right) } : { left: left ?? 'none', right: right ?? 'none' };
