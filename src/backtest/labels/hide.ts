// Keeps the label from every model and detector of a plan. It stays on the records, so the outputs still have it.
import { ThalwegError } from '../../base/errors.ts';
import type { Plan } from '../../dsl/plan.ts';
import { withSteps } from '../../engine/models/plans.ts';

const DEEPEST = 4;

/** The names that the label has before the output: `value.label` is `label`, and `input_anomaly` was `anomaly`. */
export function namesOf(label: string): string[] {
  const last = label.slice(label.lastIndexOf('.') + 1);
  return [...new Set([label, last, last.replace(/^(input_)+(?=(score|anomaly|version|because)$)/, '')])];
}

const isPlain = (value: object) =>
  Array.isArray(value) || [Object.prototype, null].includes(Object.getPrototypeOf(value));

/** A value whose labels, at any depth, are replaced by what `replace` describes, or left out. What has none is not copied. */
export function relabelled(
  value: unknown,
  names: readonly string[],
  replace: (label: unknown) => PropertyDescriptor | undefined,
  depth = 0,
): unknown {
  if (typeof value !== 'object' || value === null || depth > DEEPEST || !isPlain(value)) return value;
  if (Array.isArray(value)) {
    return typeof value[0] === 'object' ? value.map((each) => relabelled(each, names, replace, depth + 1)) : value;
  }
  const copy: Record<string, unknown> = {};
  let changed = false;
  for (const name of Object.keys(value)) {
    const cell = (value as Record<string, unknown>)[name];
    const isLabel = names.includes(name);
    const kept = isLabel ? undefined : relabelled(cell, names, replace, depth + 1);
    changed ||= isLabel || kept !== cell;
    const described = isLabel ? replace(cell) : name === '__proto__' ? { value: kept, enumerable: true } : undefined;
    if (described) Object.defineProperty(copy, name, described);
    else if (!isLabel) copy[name] = kept;
  }
  return changed ? copy : value;
}

/** An object of the user's with one method replaced. The others still run on the object itself. */
function replacing<T extends object>(original: T, replacements: Partial<T>): T {
  return new Proxy({} as T, {
    get(_, name) {
      const member = Reflect.get(Object.hasOwn(replacements, name) ? replacements : original, name);
      return typeof member === 'function' ? member.bind(original) : member;
    },
  });
}

/**
 * What is scored has no label. What `fit` learns from has it out of sight: code that lists a record's fields passes it
 * over, and a supervised estimator can still read its target by name.
 */
export function withLabelHidden(plan: Plan, label: string): Plan {
  const names = namesOf(label);
  const without = (value: unknown) => relabelled(value, names, () => undefined);
  // A model from a file names its features, and would otherwise call a field missing that the record plainly has.
  const refused = (value: unknown) =>
    relabelled(value, names, () => ({
      get() {
        const problem = `"${label}" is the label, so it can't be a feature.`;
        throw new ThalwegError('usage', problem, 'Train the model without it.');
      },
    }));
  const unlisted = (values: Iterable<unknown>): Iterable<unknown> => ({
    *[Symbol.iterator]() {
      for (const each of values) yield relabelled(each, names, (value) => ({ value, writable: true }));
    },
  });
  return withSteps(plan, (step) => {
    switch (step.kind) {
      case 'detect': {
        const { detector } = step;
        return {
          detector: replacing(detector, { next: (state, value, time) => detector.next(state, without(value), time) }),
        };
      }
      case 'fit':
        return { estimator: replacing(step.estimator, { fit: (values) => step.estimator.fit(unlisted(values)) }) };
      case 'apply':
      case 'applyImported': {
        const { input = (value: unknown) => value } = step;
        const hide = step.kind === 'apply' ? without : refused;
        return { input: (value: unknown) => input(hide(value)) };
      }
      default:
        return undefined;
    }
  });
}
