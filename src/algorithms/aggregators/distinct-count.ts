// HyperLogLog (Flajolet, Fusy, Gandouet and Meunier, 2007), with the estimator of Ertl (2017), which needs no table
// of corrections. Stored sketches depend on the hash, so it never changes.
import { z } from 'zod';
import { mix, mixText } from '../../base/random.ts';
import type { Scalar } from '../../base/values.ts';
import type { Aggregator } from '../../dsl/extension-points.ts';
import { checkedOptions } from '../checked-options.ts';
import { isCountable } from './measure.ts';

/** The hashes themselves while they are few, which is small and exact; then one register for each bucket. */
type Sketch = Set<number> | Uint8Array;

type Countable = Scalar | bigint | null | undefined;

const Options = { precision: z.int().min(4).max(18).default(14) };

/** 52 bits: the upper 20 choose a register, and the lower 32 give the run of zeros. */
function hashOf(item: Scalar | bigint): number {
  const text = String(item);
  const kind = typeof item === 'string' ? 1 : 2;
  const upper = mixText(mix(1, kind), text);
  const lower = mix(mixText(mix(2, kind), text), upper);
  return (upper >>> 12) * 2 ** 32 + (lower >>> 0);
}

function record(registers: Uint8Array, hash: number): void {
  const register = Math.floor(hash / 2 ** 32) & (registers.length - 1);
  registers[register] = Math.max(registers[register], Math.clz32(hash) + 1);
}

/** Ertl's σ: what the share of empty registers adds to the harmonic sum. */
function emptyWeight(share: number): number {
  let total = share;
  for (let power = share * share, weight = 1; total + power * weight > total; power *= power, weight *= 2) {
    total += power * weight;
  }
  return total;
}

function estimate(registers: Uint8Array): number {
  const size = registers.length;
  const byRun = new Uint32Array(34);
  for (let i = 0; i < size; i++) byRun[registers[i]]++;
  let harmonic = size * emptyWeight(byRun[0] / size);
  for (let run = 1; run < byRun.length; run++) harmonic += byRun[run] / 2 ** run;
  return Math.round((size * size) / (2 * Math.LN2 * harmonic));
}

/**
 * About how many different values there are, in 2^`precision` bytes (16 kB) and with a standard error of
 * 1.04 / √2^`precision` (0.8%). Up to 2^`precision` / 16 values (1,024), the count is exact.
 */
export function distinctCount<V = Countable>(
  of: (value: V) => Countable = (value) => value as Countable,
  options: { precision?: number } = {},
): Aggregator<V, Sketch, number> {
  const size = 2 ** checkedOptions('distinctCount', Options, options).precision;

  function insert(sketch: Sketch, hash: number): Sketch {
    if (sketch instanceof Set)
      return sketch.add(hash).size > size / 16 ? insertAll(new Uint8Array(size), sketch) : sketch;
    record(sketch, hash);
    return sketch;
  }

  function insertAll(sketch: Sketch, hashes: Set<number>): Sketch {
    let grown = sketch;
    for (const hash of hashes) grown = insert(grown, hash);
    return grown;
  }

  return {
    create: () => new Set(),
    add(sketch, value) {
      const item = of(value);
      return isCountable(item, 'distinctCount') ? insert(sketch, hashOf(item)) : sketch;
    },
    merge(a, b) {
      if (b instanceof Set) return insertAll(a, b);
      if (a instanceof Set) return insertAll(Uint8Array.from(b), a);
      for (let i = 0; i < a.length; i++) if (b[i] > a[i]) a[i] = b[i];
      return a;
    },
    result: (sketch) => (sketch instanceof Set ? sketch.size : estimate(sketch)),
  };
}
