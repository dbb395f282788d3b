// Targeted association mining (Kubat et al., 2003): the baskets stay in a tree, and only a query's own are mined.
//
// Several trees may each hold a share of the baskets, and no tree can know what is frequent in the whole. So a tree
// answers with the baskets that match, and `draftRules` mines those of all trees together. A rule's lift also needs
// its consequent's count among the baskets that don't match, which `itemsetCounter` gives in a second round.
import type { Structure } from '../../dsl/extension-points.ts';
import { BasketTrie } from './basket-trie.ts';
import { Covers } from './covers.ts';
import type { Basket } from './item-ranking.ts';
import { Vocabulary } from './vocabulary.ts';

export interface Matches {
  /** How many baskets the tree holds, and how many of them hold the query. */
  baskets: number;
  count: number;
  /** The other items of those. */
  items: string[];
  /** For each distinct one: how often it occurs, how many other items it has, and their places in `items`. */
  rows: number[];
}

interface TreeState {
  baskets: number;
  vocabulary: Vocabulary;
  trie: BasketTrie;
}

/** For `index`: holds baskets, and finds those that hold all the items of a query. */
export function itemsetTree(): Structure<Basket, Basket, Matches, TreeState> {
  return {
    create: () => ({ baskets: 0, vocabulary: new Vocabulary(), trie: new BasketTrie() }),
    add(state, basket) {
      state.trie.add(state.vocabulary.acquire(basket));
      state.baskets++;
      return state;
    },
    remove(state, basket) {
      const ids = state.vocabulary.find(basket);
      if (!ids || !state.trie.remove(ids)) return state;
      state.vocabulary.release(ids);
      state.baskets--;
      return state;
    },
    answer({ baskets, vocabulary, trie }, query) {
      if (!Array.isArray(query)) throw new Error('A query is a list of items, such as ["bread", "butter"].');
      const matches: Matches = { baskets, count: 0, items: [], rows: [] };
      const ids = vocabulary.find(query);
      if (!ids) return matches;
      const places = new Int32Array(vocabulary.names.length).fill(-1);
      trie.search(ids, (rest, length, times) => {
        matches.count += times;
        matches.rows.push(times, length);
        for (let index = 0; index < length; index++) {
          const id = rest[index];
          if (places[id] < 0) places[id] = matches.items.push(vocabulary.names[id]) - 1;
          matches.rows.push(places[id]);
        }
      });
      return matches;
    },
  };
}

interface CounterState {
  vocabulary: Vocabulary;
  covers: Covers;
}

// Items take the even numbers. A row also holds its own length, as an odd one, so that `remove` takes out an equal
// basket and never a larger one.
const itemsOf = (ids: readonly number[]) => ids.map((id) => 2 * id);

function rowOf(ids: readonly number[]): number[] {
  const row = itemsOf(ids);
  row.push(2 * ids.length + 1);
  return row;
}

/** For `index`: holds baskets, and says how many hold each of a query's `itemsets`. */
export function itemsetCounter<Q extends { itemsets: readonly { items: Basket }[] }>(): Structure<
  Basket,
  Q,
  number[],
  CounterState
> {
  return {
    create: () => ({ vocabulary: new Vocabulary(), covers: new Covers() }),
    add(state, basket) {
      state.covers.add(rowOf(state.vocabulary.acquire(basket)));
      return state;
    },
    remove(state, basket) {
      const ids = state.vocabulary.find(basket);
      if (ids && state.covers.remove(rowOf(ids))) state.vocabulary.release(ids);
      return state;
    },
    answer({ vocabulary, covers }, { itemsets }) {
      const counts = itemsets.map(() => 0);
      const known = itemsets.flatMap(({ items }, place) => {
        const ids = vocabulary.find(items);
        return ids ? [{ row: itemsOf(ids), place }] : [];
      });
      // Itemsets that start alike share work if they come together.
      known.sort((a, b) => a.row[0] - b.row[0] || (a.row[1] ?? 0) - (b.row[1] ?? 0));
      for (const { row, place } of known) counts[place] = covers.count(row);
      return counts;
    },
  };
}
