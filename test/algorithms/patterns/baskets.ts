// Baskets for the tests of the miners and of their pipelines.
import { readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import fc from 'fast-check';
import type { Bounds, Choice } from '../../oracles/itemsets.ts';
import { sharedData } from '../../support/shared-data.ts';

/** The example of Han, Pei and Yin (2000). At a count of 3 it has 18 frequent itemsets. */
export const FIVE_BASKETS = ['facdgimp', 'abcflmo', 'bfhjo', 'bcksp', 'afcelpmn'].map((basket) => [...basket]);

/** Their order as text differs from that as numbers, by locale and by code point. */
const ITEMS = ['a', 'B', '10', '9', 'é', '日本', '😀', '\uff5e', '__proto__', 'a,b', 'a b'];

/** It may repeat an item. */
export const anyBasket = fc.array(fc.constantFrom(...ITEMS), { minLength: 1, maxLength: 8 });

export const anyBaskets = fc.array(anyBasket, { maxLength: 80, size: 'max' });

export const anyBounds: fc.Arbitrary<Bounds> = fc.record({
  minPercent: fc.oneof(fc.integer({ min: 1, max: 30 }), fc.integer({ min: 1, max: 100 })),
  maxPercent: fc.option(fc.integer({ min: 20, max: 100 }), { nil: undefined, freq: 2 }),
  maxLength: fc.option(fc.integer({ min: 1, max: 4 }), { nil: undefined, freq: 2 }),
});

export const anyChoice: fc.Arbitrary<Choice> = fc.record({
  kind: fc.constantFrom('all', 'closed', 'maximal'),
  minLength: fc.option(fc.integer({ min: 1, max: 3 }), { nil: undefined, freq: 2 }),
  top: fc.option(fc.integer({ min: 1, max: 40 }), { nil: undefined, freq: 2 }),
});

export const paramsOf = ({ minPercent, maxPercent = 100, maxLength }: Bounds) => ({
  minSupport: minPercent / 100,
  maxSupport: maxPercent / 100,
  maxLength,
});

export const numbered = (length: number) => Array.from({ length }, (_, index) => `item-${index}`);

export interface Reference {
  file: string;
  support: number;
  summary: { baskets: number; itemsets: number; byLength: Record<number, number> };
}

/** What PyFIM found in the public data sets. */
export function references(): Reference[] {
  const sets = Object.entries<any>(JSON.parse(readFileSync(sharedData('reference.json'), 'utf8')).itemsets);
  return sets.flatMap(([file, { baskets, supports }]) =>
    supports.map(({ support, itemsets, byLength }: any) => ({
      file,
      support,
      summary: { baskets, itemsets, byLength },
    })),
  );
}

export function publicBaskets(file: string): string[][] {
  const lines = gunzipSync(readFileSync(sharedData(`baskets/${file}`)))
    .toString()
    .trim()
    .split('\n');
  return lines.map((line) => line.trim().split(file.includes('.csv') ? /\s*,\s*/ : ' '));
}
