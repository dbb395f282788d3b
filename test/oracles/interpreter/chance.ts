// The hash behind sample, randomSplit and spread. The design says only what goes into it, so this restates the formula,
// and thereby pins it: a change would move records between the halves of every user's split.
import type { World } from './node.ts';
import type { Key, Row } from './rows.ts';

function mix(hash: number, word: number): number {
  let x = (Math.imul(hash, 0x9e3779b1) + word + 0x7f4a7c15) | 0;
  x = Math.imul(x ^ (x >>> 16), 0x85ebca6b);
  x = Math.imul(x ^ (x >>> 13), 0xc2b2ae35);
  return x ^ (x >>> 16);
}

const mixWide = (hash: number, value: number) => mix(mix(hash, value | 0), Math.floor(value / 2 ** 32));

function mixText(hash: number, text: string): number {
  const folded = text.split('').reduce((x, unit) => Math.imul(x ^ unit.charCodeAt(0), 0x01000193) ^ (x >>> 15), hash);
  return mix(folded, text.length);
}

function spellNumber(value: number): string {
  const [bits] = new BigUint64Array(Float64Array.of(value + 0).buffer);
  return (bits ^ (value < 0 ? 2n ** 64n - 1n : 2n ** 63n)).toString(16).padStart(16, '0');
}

function spellKey(key: Key): string {
  if (typeof key === 'object') return `t${key.map(spellKey).join('')}\0`;
  if (typeof key === 'string') return `s${key}\0`;
  if (typeof key === 'number') return `n${spellNumber(key)}`;
  return key === undefined ? 'a' : key ? 'c' : 'b';
}

function spellIndex(index: number | [Key]): string {
  if (typeof index === 'object') return `~${spellKey(index[0])}`;
  return index < 0 ? '_' : ' abcd'[index.toString(36).length] + index.toString(36);
}

export function chance(world: World, draw: object, seed: number, { origin, place }: Row): number {
  const draws = [...new Set(world.needed.flatMap((node) => node.definition.draw ?? []))];
  const start = mix(mixWide(0, seed), draws.indexOf(draw));
  const [input, partition, offset] =
    'input' in origin ? [origin.input, origin.partition, origin.offset] : [`\uffff${origin.step}`, 0, origin.time];
  const group = 'input' in origin ? '' : spellKey(origin.key) + origin.span.map(spellNumber).join('');
  const hash = mixText(mixWide(mix(mixText(start, input), partition), offset), group + place.map(spellIndex).join(''));
  return (hash >>> 0) / 2 ** 32;
}
