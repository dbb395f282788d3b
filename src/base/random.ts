// Seeded chance for steps, algorithms and generators. Stored state and the split of a data set depend on these exact
// numbers, so they never change.

/** Mixes a 32-bit word into a 32-bit hash, so that every bit of either moves about half the bits of the result. */
export function mix(hash: number, word: number): number {
  let x = (Math.imul(hash, 0x9e3779b1) + word + 0x7f4a7c15) | 0;
  x = Math.imul(x ^ (x >>> 16), 0x85ebca6b);
  x = Math.imul(x ^ (x >>> 13), 0xc2b2ae35);
  return x ^ (x >>> 16);
}

/** Mixes in a safe integer, which may be wider than 32 bits. */
export function mixInteger(hash: number, value: number): number {
  return mix(mix(hash, value | 0), Math.floor(value / 2 ** 32) | 0);
}

export function mixText(hash: number, text: string): number {
  let x = hash;
  for (let i = 0; i < text.length; i++) x = Math.imul(x ^ text.charCodeAt(i), 0x01000193) ^ (x >>> 15);
  return mix(x, text.length);
}

/** A hash as a number from 0 up to, but not including, 1. */
export const unitOf = (hash: number): number => (hash >>> 0) / 2 ** 32;

/** A generator's whole state. It is plain data, so it can live in a store. */
export interface Random {
  stream: number;
  count: number;
}

export const seeded = (seed: number): Random => ({ stream: mixInteger(0, seed), count: 0 });

/** Uniform from 0 up to, but not including, 1. */
export function uniform(random: Random): number {
  random.count = (random.count + 1) | 0;
  if (random.count === 0) random.stream = mix(random.stream, 1);
  return unitOf(mix(mix(random.stream, random.count), random.stream));
}

/** A whole number from 0 up to, but not including, `bound`. */
export const below = (random: Random, bound: number): number => Math.floor(uniform(random) * bound);

/** Standard normal, by the method of Box and Muller (1958). */
export function normal(random: Random): number {
  return Math.sqrt(-2 * Math.log(1 - uniform(random))) * Math.cos(2 * Math.PI * uniform(random));
}
