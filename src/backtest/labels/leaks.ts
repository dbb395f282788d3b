// A pipeline's own `map` may need the label, so it is not hidden there. Instead, once the run is over, each `map` is
// called again on a record with two different labels, and whatever else changes with the label has leaked.
import { isDeepStrictEqual } from 'node:util';
import { clone } from '../../base/clone.ts';
import { ThalwegError } from '../../base/errors.ts';
import type { AnyContext, Plan, PlanStep, RowFunction } from '../../dsl/plan.ts';
import { withSteps } from '../../engine/models/plans.ts';
import { nameOf } from '../../engine/plan/topology.ts';
import { operatorOf } from '../../operators/registry.ts';
import { fieldOf, isRecord } from '../fields.ts';
import type { Reading } from '../scoring/scores.ts';
import { namesOf, relabelled, withLabelHidden } from './hide.ts';

const MOST_LABELS = 4;

interface Watched {
  readonly fn: RowFunction;
  readonly feedsModel: boolean;
  /** The first record with each label. */
  readonly samples: Map<unknown, { value: unknown; context: AnyContext }>;
}

/** The maps that the scored records pass, which are not those that only lead to `fit`. */
function mapsBefore(step: PlanStep, feedsModel: boolean, found: Map<PlanStep, Watched>, seen = new Set<PlanStep>()) {
  if (step.kind === 'fit' || seen.has(step)) return found;
  seen.add(step);
  if (step.kind === 'map') found.set(step, { fn: step.fn, feedsModel, samples: new Map() });
  const isModel = step.kind === 'detect' || operatorOf(step).scores === true;
  for (const input of step.inputs) mapsBefore(input, feedsModel || isModel, found, seen);
  return found;
}

/** The plan with the label hidden from its models and its maps watched, and the check to make after it has run. */
export function guarded(given: Plan, output: string, { hidden: label, score }: Pick<Reading, 'hidden' | 'score'>) {
  if (label === undefined) return { plan: given, check() {} };
  const plan = withLabelHidden(given, label);
  const names = namesOf(label);
  if (Array.isArray(plan.params.features) && plan.params.features.some((feature) => names.includes(feature))) {
    throw new ThalwegError('usage', `"${label}" is the label, so it can't be a feature.`, 'Take it out of features.');
  }
  const maps = mapsBefore(plan.outputs.get(output) as PlanStep, false, new Map());
  const labelIn = (value: unknown) =>
    names.map((name) => fieldOf(value, name) ?? fieldOf(value, `value.${name}`)).find((each) => each !== undefined);

  const watching = withSteps(plan, (step) => {
    const { fn, samples } = maps.get(step) ?? {};
    if (!fn || !samples) return undefined;
    const sampling: RowFunction = (value, context) => {
      const own = samples.size < MOST_LABELS ? labelIn(value) : undefined;
      if (own !== undefined && !samples.has(own)) samples.set(own, { value: clone(value), context });
      return fn(value, context);
    };
    return { fn: sampling };
  });

  /** The fields of a map's result that follow the label, and not chance or a count of calls. */
  function leaksOf({ fn, samples }: Watched): string[] {
    return [...samples].flatMap(([own, { value, context }]) => {
      const resultWith = (other: unknown) => {
        const given = relabelled(clone(value), names, () => ({
          value: other,
          enumerable: true,
          writable: true,
          configurable: true,
        }));
        try {
          const result = relabelled(fn(given, context), names, () => undefined);
          return isRecord(result) ? result : { value: result };
        } catch {
          return {};
        }
      };
      const [first, second, ...others] = [own, own, ...samples.keys()].map(resultWith);
      const differs = (field: string) => (other: object) =>
        field in other && !isDeepStrictEqual(first[field], fieldOf(other, field));
      return Object.keys(first).filter((field) => !differs(field)(second) && others.some(differs(field)));
    });
  }

  function check(warn: (message: string) => void): void {
    for (const [step, watched] of maps) {
      const leaks = leaksOf(watched);
      const problem = (field: string) => `The step ${nameOf(plan, step)} makes "${field}" out of the label "${label}"`;
      const verdict = leaks.find((field) => [score, 'anomaly'].includes(field) && !names.includes(field));
      if (verdict !== undefined) {
        const remedy =
          'Leave the label out of what it computes, or keep the labels in a file of their own, with --labels.';
        throw new ThalwegError('pipeline', `${problem(verdict)}, so the figures would be too good.`, remedy);
      }
      if (watched.feedsModel && leaks.length > 0) {
        warn(
          `${problem(leaks[0])}, and a model gets that. Unless it is only the model's target, the figures are too good.`,
        );
      }
    }
  }
  return { plan: watching, check };
}
