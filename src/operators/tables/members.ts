// The members of groups of any size, with the merge of their states. A group is a trie over the hashes of its members,
// of which each node is an entry of the store. So a change reads and writes one path, and a group may outgrow memory.

import { isDeepStrictEqual } from 'node:util';
import { clone } from '../../base/clone.ts';
import { mixText } from '../../base/random.ts';
import type { AnyAggregator } from '../../dsl/plan.ts';
import { valuesStore } from '../../state/declared.ts';
import type { Keyspace } from '../../state/keyspace.ts';
import type { StepContext } from '../runtime/operator.ts';
import type { Rewrite } from '../runtime/versioned.ts';

const LEAF_SIZE = 16;
const DIGITS = [0, 1, 2, 3, 4, 5, 6, 7];

/** A leaf has members. Any other node has children, a bit for each, whose names are its own and a digit. */
interface Node {
  readonly members: string[];
  readonly states: unknown[];
  children: number;
  total: unknown;
}

export const MEMBERS = valuesStore<Node>('members');

export const rewriteNode: Rewrite<Node> = (node, migrate) => ({
  ...node,
  states: node.states.map((state) => migrate(state)),
  total: migrate(node.total),
});

type Merging = Pick<AnyAggregator, 'create' | 'merge'>;

/** Groups and members go by the text of their keys. A group's root has the group's name. */
export class Members {
  readonly #nodes: Keyspace<Node>;
  readonly #merging: Merging;

  constructor(context: StepContext, merging: Merging = { create: () => 0, merge: () => 0 }) {
    this.#nodes = context.open(MEMBERS);
    this.#merging = merging;
  }

  /** The merge of a group's states. It must not be changed. */
  totalOf(group: string): unknown {
    return this.#nodes.get(group)?.total;
  }

  /** Adds a member, or replaces its state. */
  set(group: string, member: string, state: unknown): void {
    this.#change(group, 0, member, [state]);
  }

  delete(group: string, member: string): void {
    this.#change(group, 0, member, undefined);
  }

  /** For a walk over a group, which starts at its root: a node's own members, and the names of its children. */
  visit(name: string): { members: readonly string[]; children: string[] } {
    const node = this.#nodes.read(name);
    return { members: node?.members ?? [], children: node ? childrenOf(name, node) : [] };
  }

  readonly #into = (total: unknown, state: unknown): unknown => this.#merging.merge(total, clone(state));

  /** Returns what the parent must do about its total: nothing, merge the new state into it, or compute it again. */
  #change(name: string, depth: number, member: string, state: [unknown] | undefined): 'kept' | 'added' | 'changed' {
    const node = this.#nodes.get(name) ?? { members: [], states: [], children: 0, total: this.#merging.create() };
    const { members, states, children } = node;
    let effect: 'kept' | 'added' | 'changed' = 'changed';
    if (children !== 0) {
      effect = this.#changeChild(name, depth, node, member, state);
      if (effect === 'kept' && children === node.children) return effect;
    } else {
      const at = members.indexOf(member);
      if (at >= 0) for (const list of [members, states]) list.splice(at, 1);
      else effect = state ? 'added' : 'kept';
      if (state) states[members.push(member) - 1] = state[0];
      if (members.length > LEAF_SIZE) {
        for (const each of members.splice(0)) this.#changeChild(name, depth, node, each, [states.shift()]);
      }
    }

    const before = node.total;
    if (effect === 'added') node.total = this.#into(clone(before), state?.[0]);
    else if (effect === 'changed') {
      const parts = [...states, ...childrenOf(name, node).map((child) => this.totalOf(child))];
      node.total = parts.reduce(this.#into, this.#merging.create());
    }
    if (members.length === 0 && node.children === 0) this.#nodes.delete(name);
    else this.#nodes.set(name, node);
    return isDeepStrictEqual(before, node.total) ? 'kept' : effect;
  }

  #changeChild(name: string, depth: number, node: Node, member: string, state: [unknown] | undefined) {
    const digit = (mixText(depth + 1, member) >>> 0) % DIGITS.length;
    const effect = this.#change(name + digit, depth + 1, member, state);
    const exists = state !== undefined || this.#nodes.get(name + digit) !== undefined;
    node.children = exists ? node.children | (1 << digit) : node.children & ~(1 << digit);
    return effect;
  }
}

const childrenOf = (name: string, { children }: Node): string[] =>
  DIGITS.filter((digit) => children & (1 << digit)).map((digit) => name + digit);
