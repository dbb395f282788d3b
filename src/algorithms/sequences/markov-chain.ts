// The miss-probability metric of Jha, Tan and Maxion (2001) over a sparse Markov chain. A score is high wherever a
// context has many likely successors, even for a common run: with many states, raise the threshold or merge states.
import { z } from 'zod';
import { ThalwegError } from '../../base/errors.ts';
import type { Estimator } from '../../dsl/extension-points.ts';
import { checkedOptions } from '../checked-options.ts';
import type { Unscored, Verdict } from '../verdict.ts';

export const markovParams = {
  length: z.int().min(2).default(5).describe('How many events a run has'),
  order: z.int().positive().default(1).describe('How many states a transition starts from'),
  threshold: z.number().min(0).max(1).default(0.8).describe('The score from which a run is anomalous'),
};

/** Consecutive states of one key. A state that could not be derived is null. */
type Run = readonly (string | null)[];

interface Chain {
  order: number;
  contexts: Map<string, { total: number; next: Map<string, number> }>;
}

/** `because` names the rarest transitions of an anomalous run, and is empty otherwise. */
export type RunVerdict = (Verdict | Unscored) & { because: string[] };

const REASONS = 2;

const isKnown = (run: Run): run is readonly string[] => !run.includes(null);

const contextBefore = (run: readonly string[], place: number, order: number): string =>
  order === 1 ? run[place - 1] : JSON.stringify(run.slice(place - order, place));

/** How often the history went on as the run does at `place`, and how often it was in that context at all. */
function transitionAt({ order, contexts }: Chain, run: readonly string[], place: number) {
  const context = contexts.get(contextBefore(run, place, order));
  const [count, total] = [context?.next.get(run[place]) ?? 0, context?.total ?? 0];
  return { place, count, total, miss: total === 0 ? 1 : (total - count) / total };
}

type Transition = ReturnType<typeof transitionAt>;

function reasons(transitions: Transition[], run: readonly string[], order: number): string[] {
  const sentences = transitions
    .toSorted((a, b) => b.miss - a.miss || b.total - a.total)
    .map(({ place, count, total }) => {
      const [from, to] = [run.slice(place - order, place).join(' '), run[place]];
      return total === 0 ? `${from} → ${to}: from a context never seen` : `${from} → ${to}: ${count} of ${total} times`;
    });
  return [...new Set(sentences)].slice(0, REASONS);
}

function checkLength(length: number, order: number): void {
  if (length > order) return;
  const problem = `A run of ${length} states has no transition of order ${order}.`;
  throw new ThalwegError('usage', problem, `Set length to at least ${order + 1}, or lower order.`);
}

/**
 * Counts every transition in the runs that it is fitted on: give it `lastN(order + 1)`, so that each comes once. The
 * score of a run is the mean of 1 − p(next | context). `length`, if given, is only checked against `order`.
 */
export function markovChain(
  options: { order?: number; threshold?: number; length?: number } = {},
): Estimator<Run, RunVerdict, Chain> {
  const { order, threshold } = checkedOptions('markovChain', markovParams, options);
  checkLength(options.length ?? Infinity, order);
  return {
    format: 'markov/1',
    unscored: { score: null, anomaly: false, because: [] },
    fit(runs) {
      const contexts: Chain['contexts'] = new Map();
      for (const run of runs) {
        if (!isKnown(run)) continue;
        for (let place = order; place < run.length; place++) {
          const name = contextBefore(run, place, order);
          const context = contexts.get(name) ?? { total: 0, next: new Map<string, number>() };
          context.total++;
          context.next.set(run[place], (context.next.get(run[place]) ?? 0) + 1);
          contexts.set(name, context);
        }
      }
      return { order, contexts };
    },
    predict(chain, run) {
      checkLength(run.length, chain.order);
      if (chain.contexts.size === 0 || !isKnown(run)) return { score: null, anomaly: false, because: [] };
      const transitions: Transition[] = [];
      for (let place = chain.order; place < run.length; place++) transitions.push(transitionAt(chain, run, place));
      const mean = transitions.reduce((sum, { miss }) => sum + miss, 0) / transitions.length;
      // Rounding off the last digits keeps a score that is 0.8 on paper from falling just short of a threshold of 0.8.
      const score = Math.round(mean * 1e14) / 1e14;
      const anomaly = score >= threshold;
      return { score, anomaly, because: anomaly ? reasons(transitions, run, chain.order) : [] };
    },
  };
}
