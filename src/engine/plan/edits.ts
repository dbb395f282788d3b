// The check of an edited pipeline against the state that an earlier version of it left.

import { ThalwegError } from '../../base/errors.ts';
import { type Layout, layoutFits } from '../../base/layout.ts';
import type { Plan, PlanStep } from '../../dsl/plan.ts';
import { stepsBehind } from '../../dsl/plan-builder.ts';
import { foldedLayout } from '../../operators/windows/session.ts';
import { RIGHT_BEHIND } from '../../operators/windows/window.ts';
import { fingerprint } from '../../state/fingerprint.ts';
import { sendersOf } from './stages.ts';
import { refusalOf, type StoredVersions, type VersionChange, versionChanges, versionsOf } from './step-versions.ts';
import type { Topology } from './topology.ts';

interface Details {
  /** A hash of the functions of the step and of those before it. It changes with any edit, and is only a hint. */
  readonly code: string;
  /** The outputs that it feeds. */
  readonly outputs: readonly string[];
  /** Its id is its kind and a number, which an edit may give to another step. */
  readonly unnamed: boolean;
  /** The stateful steps and the inputs that it gets its rows from. */
  readonly behind?: readonly string[];
  readonly layout: Layout;
  /** The version of each of its stores. */
  readonly stores: Readonly<Record<string, number>>;
  readonly versions?: StoredVersions;
  /** The step's earlier names. A lane that has not run since a rename still has its state under one of them. */
  readonly formerly?: readonly string[];
}

type StoredStage = readonly [id: string, signature: string, details?: Details];

/** Each stage that keeps state. It is a stored format, whose first version has no details. */
export type StoredSteps = readonly StoredStage[];

/** The id of the step that a stage belongs to. */
export const stepIdOf = (stage: string): string => stage.split('/')[0];

function functionsIn(holder: object, depth: number): string[] {
  return Object.entries(holder).flatMap(([field, value]) => {
    if (typeof value === 'function') return String(value);
    const inside =
      depth > 0 &&
      !['inputs', 'migration'].includes(field) &&
      typeof value === 'object' &&
      value &&
      !ArrayBuffer.isView(value);
    return inside ? functionsIn(value, depth - 1) : [];
  });
}

export const codeOf = (last: PlanStep): string =>
  fingerprint(
    stepsBehind([last]).map((step) => (step.kind === 'from' ? step.input.name : [step.kind, functionsIn(step, 1)])),
  ).slice(0, 12);

const outputsOf = (plan: Plan, step: PlanStep): string[] =>
  [...plan.outputs].flatMap(([name, last]) => (stepsBehind([last]).includes(step) ? name : []));

export function stepsOf({ plan, stages }: Topology): StoredSteps {
  return stages.flatMap((stage): StoredStage[] => {
    const { step, head } = stage;
    if (!head?.signature) return [];
    const behind = sendersOf(stages, stage, (sender) => !sender.head || sender.head.signature !== undefined).map(
      (sender) =>
        sender.step.kind === 'from' ? `the input ${sender.step.input.name}` : stepIdOf(sender.head?.id ?? ''),
    );
    const stores = Object.fromEntries(head.stores.map(({ name, version }) => [name, version]));
    const identity = { code: codeOf(step), outputs: outputsOf(plan, step), unnamed: step.name === undefined };
    const renamedFrom = plan.steps.find(({ name }) => name === stepIdOf(head.id))?.renamedFrom;
    const migration = { versions: versionsOf(plan, head), formerly: renamedFrom ? [renamedFrom] : undefined };
    return [[head.id, head.signature, { ...identity, behind, layout: head.layout?.() ?? null, stores, ...migration }]];
  });
}

const withStep = (stage: string, step: string): string => step + stage.slice(stepIdOf(stage).length);
const hasStep = (steps: StoredSteps, step: string): boolean => steps.some(([id]) => stepIdOf(id) === step);
const detailsOf = (steps: StoredSteps, stage: string) => steps.find(([id]) => id === stage)?.[2];

/** The ids that a stage has had. */
export const formerIdsOf = (steps: StoredSteps, stage: string): string[] =>
  detailsOf(steps, stage)?.formerly?.map((step) => withStep(stage, step)) ?? [];

/** The new name of each stored step that an edit renames. */
export function renamesOf(stored: StoredSteps, now: StoredSteps): Map<string, string> {
  const claims = now.flatMap(([id, , details]) => details?.formerly?.map((was) => [was, stepIdOf(id)] as const) ?? []);
  return new Map(claims.filter(([was, is]) => hasStep(stored, was) && !hasStep(stored, is)));
}

/** The stored steps under the names that they have now. */
export function asRenamed(stored: StoredSteps, now: StoredSteps): StoredSteps {
  const renames = renamesOf(stored, now);
  const renamed = (step: string) => renames.get(step) ?? step;
  // A session's layout names the fold behind it.
  const layoutOf = (layout: Layout) =>
    [...renames].reduce((text, [was, is]) => (text === foldedLayout(was) ? foldedLayout(is) : text), layout);
  return stored.map(([id, signature, details]) => [
    withStep(id, renamed(stepIdOf(id))),
    signature,
    details && { ...details, behind: details.behind?.map(renamed), layout: layoutOf(details.layout) },
  ]);
}

/** What to store after an edit: the steps of now, which remember their earlier names until other steps take those. */
export function stepsAfter(stored: StoredSteps, now: StoredSteps): StoredSteps {
  const before = asRenamed(stored, now);
  return now.map(([id, signature, details]) => {
    const all = new Set([...(detailsOf(before, id)?.formerly ?? []), ...(details?.formerly ?? [])]);
    const formerly = [...all].filter((name) => !hasStep(now, name));
    return [id, signature, details && { ...details, formerly: formerly.length > 0 ? formerly : undefined }];
  });
}

/** The versions that an edit changes, each with the step that holds the state. `stored` is `asRenamed`. */
export const versionEditsOf = (stored: StoredSteps, now: StoredSteps): (VersionChange & { holder: string })[] =>
  stored.flatMap(([id, , details]) => {
    const current = detailsOf(now, id);
    const changes = current ? versionChanges(details?.versions, current.versions) : [];
    return changes.map((change) => ({ ...change, holder: stepIdOf(id) }));
  });

/** Why a stage's stored state does not fit a step, and what to do about it short of starting again. */
export interface Misfit {
  readonly step: string;
  readonly problem: string;
  readonly remedy: string;
}

const kindOf = (id: string): string => stepIdOf(id).replace(/-\d+$/, '');

/** Whether the id of an unnamed step may now be that of another step of its kind. */
function mayHaveMoved([id, , was]: StoredStage, stored: StoredSteps, now: StoredSteps): boolean {
  const is = now.find(([each]) => each === id)?.[2];
  if (!is?.unnamed) return false;
  const rivals = now.filter(
    ([each, , details]) => details?.unnamed && stepIdOf(each) !== stepIdOf(id) && kindOf(each) === kindOf(id),
  );
  const storedAs = (rival: string) => stored.find(([each]) => stepIdOf(each) === stepIdOf(rival));
  if (!was) return rivals.some(([rival]) => !storedAs(rival));

  const likeness = (a: Details, b: Details) =>
    2 * Number(a.code === b.code) + Number(a.outputs.some((name) => b.outputs.includes(name)));
  const own = likeness(was, is);
  if (own === 0) return true;
  return rivals.some(([rival, , details]) => {
    // A rival that is as much like its own stored self has no claim.
    const [claim, self] = [likeness(was, details as Details), storedAs(rival)?.[2]];
    return claim >= own && (!self || claim > likeness(self, details as Details));
  });
}

function misfitOf(stage: StoredStage, stored: StoredSteps, now: StoredSteps): Omit<Misfit, 'step'> | undefined {
  const [id, , details] = stage;
  const step = stepIdOf(id);
  const signatureIn = (steps: StoredSteps) =>
    (steps.find(([each]) => each === step) ?? steps.find(([each]) => stepIdOf(each) === step))?.[1];
  const [was, is] = [signatureIn(stored) as string, signatureIn(now)];
  const current = now.find(([each]) => each === id)?.[2];
  const undo = (problem: string) => ({ problem, remedy: 'Undo the edit.' });

  if (is !== undefined && is !== was) {
    if (is.replace(RIGHT_BEHIND, '') !== was.replace(RIGHT_BEHIND, '')) {
      return undo(`The state of the step ${step} is that of "${was}", but the step is now "${is}".`);
    }
    const problem = `The step ${step} ${is.includes(RIGHT_BEHIND) ? 'now stands' : 'no longer stands'} right behind its hopping window. There it keeps panes, and with a step between the two it keeps whole windows.`;
    return { problem, remedy: 'Put filters and maps before the window, or undo the edit.' };
  }
  if (!current) {
    return {
      problem: `The state holds ${is ? `the part ${id} of ` : ''}the step ${step} (${was}), which this run does not compute.`,
      remedy: `If it has only moved, give it { name: '${step}' }, or a new name and { renamedFrom: '${step}' }; if its output is unbound, bind it.`,
    };
  }
  if (mayHaveMoved(stage, stored, now)) {
    const fed = details ? ` that fed ${details.outputs.join(' and ')}` : '';
    return {
      problem: `The state of ${step} is that of an unnamed step${fed}, and after this edit that id may be another step's.`,
      remedy: `Give the step that it belongs to { name: '${step}' }, and a new step a name of its own.`,
    };
  }
  const [store, version] = Object.entries(details?.stores ?? {}).find(([name, at]) => at > current.stores[name]) ?? [];
  if (store !== undefined) {
    const problem = `The store ${store} of the step ${step} has version ${version}, and this version of Thalweg reads ${current.stores[store]}.`;
    return { problem, remedy: 'Upgrade Thalweg.' };
  }
  const changes = versionChanges(details?.versions, current.versions);
  const refusal = changes.map(refusalOf).find(Boolean);
  if (refusal) return refusal;
  if (!details || changes.some((change) => change.step === step)) return undefined;
  if (layoutFits(details.layout, current.layout)) return undefined;
  const [before, after] = [details.layout, current.layout].map((layout) =>
    typeof layout === 'string' ? layout : JSON.stringify(layout ?? 'plain records'),
  );
  const problem = `The step ${step} has stored its state as ${before}, and would now read it as ${after}.`;
  if (!/^(aggregate|detect|groupBy with aggregate)/.test(was)) return undo(problem);
  return { problem, remedy: 'Undo the edit, or raise its version and give it a migrate.' };
}

/** The stored stages whose state an edit would orphan or misread. */
export const misfitsOf = (stored: StoredSteps, now: StoredSteps): Misfit[] =>
  asRenamed(stored, now).flatMap((stage, _, renamed) => {
    const misfit = misfitOf(stage, renamed, now);
    return misfit ? { step: stepIdOf(stage[0]), ...misfit } : [];
  });

/** For a step that keeps what `map` has made of the rows of a table that is migrated. */
export const staleCopy = ({ holder, step }: VersionChange & { holder: string }): string =>
  `The step ${holder} keeps what map() has made of the rows of ${step}, and that is not migrated. To compute it again, add --upgrade --rebuild ${holder}.`;

export interface Notice {
  readonly level: 'info' | 'warn';
  readonly message: string;
}

/**
 * Refuses an edit that would orphan or misread state. Returns a notice for each step that is new, renamed or migrated.
 * `afresh` says how to start with empty state, as a sentence.
 */
export function checkEdit(stored: StoredSteps, now: StoredSteps, afresh: string): Notice[] {
  const [misfit] = misfitsOf(stored, now);
  if (misfit) throw new ThalwegError('state', misfit.problem, `${misfit.remedy} ${afresh}`);
  const before = asRenamed(stored, now);
  const added = now.filter(([id]) => !before.some(([each]) => each === id)).map(([id]) => stepIdOf(id));
  const raised = versionEditsOf(before, now);
  const notices = (level: Notice['level'], messages: string[]) =>
    [...new Set(messages)].map((message) => ({ level, message }));
  return [
    ...notices('warn', [
      ...added.map((id) => `The step ${id} is new. It starts empty, and sees only the records from here on.`),
      ...raised.filter(({ derived }) => derived).map(staleCopy),
    ]),
    ...notices('info', [
      ...[...renamesOf(stored, now)].map(([was, is]) => `The step ${is} takes over the state of ${was}.`),
      ...raised.map(
        ({ step, stored, version }) => `Migrating the state of ${step} from version ${stored} to ${version}.`,
      ),
    ]),
  ];
}
