// What an upgrade does with each step's state: keeps it, migrates it, rebuilds it from the inputs, or drops it.
import { formatDuration } from '../../base/duration.ts';
import { ThalwegError } from '../../base/errors.ts';
import { didYouMean } from '../../base/nearest.ts';
import { longMemoryOf, meetsSessions, reachOf } from '../history/reach.ts';
import {
  asRenamed,
  misfitsOf,
  renamesOf,
  type StoredSteps,
  staleCopy,
  stepIdOf,
  stepsOf,
  versionEditsOf,
} from '../plan/edits.ts';
import { type Branch, type Stage, sendersOf } from '../plan/stages.ts';
import { inputsOfStage, type Topology } from '../plan/topology.ts';

export interface StepFate {
  readonly id: string;
  readonly fate: 'kept' | 'migrated' | 'rebuilt' | 'dropped';
  readonly reason?: string;
}

export interface UpgradePlan {
  readonly steps: readonly StepFate[];
  /** The stages whose state is copied from the generation before, migrated or not, and those whose state comes from `replayed`. */
  readonly kept: readonly Stage[];
  readonly rebuilt: readonly Stage[];
  /** The kept stages whose bytes can be copied as they are, since they are neither renamed nor migrated. */
  readonly verbatim: readonly Stage[];
  /** The steps of the generation before, and the id that a kept stage has there. */
  readonly stored: StoredSteps;
  storedAs(stage: string): string;
  /** What runs over the history: the rebuilt stages and those that feed them, without outputs. */
  readonly replayed: Topology;
  /** By input of `replayed`: how many milliseconds of history it needs. Infinity is all. */
  readonly history: ReadonlyMap<string, number>;
  readonly warnings: readonly string[];
}

export interface Edit {
  readonly stored: StoredSteps;
  /** The steps that the user asks to rebuild. */
  readonly rebuild?: readonly string[];
  /** The inputs that are now bound to another topic. */
  readonly rebound?: ReadonlySet<string>;
  /** The inputs whose records now get their times in another way. */
  readonly retimed?: readonly string[];
  /** The inputs that have ended for `all()`, and now go on. */
  readonly reopened?: readonly string[];
}

function checkRebuild(names: readonly string[], ids: readonly string[]): void {
  const unknown = names.find((name) => !ids.includes(name));
  if (unknown === undefined) return;
  const remedy = `${didYouMean(unknown, ids)}The steps that keep state are: ${ids.join(', ') || 'none'}.`;
  throw new ThalwegError('usage', `--rebuild names "${unknown}", which is no step with state.`, remedy);
}

/** Why each step that can't keep its state must be rebuilt, by its id. */
function reasonsToRebuild(
  topology: Topology,
  { stored, rebuild = [], rebound, retimed, reopened }: Edit,
): Map<string, string> {
  const now = stepsOf(topology);
  const stateful = topology.stages.filter(({ head }) => head?.signature);
  const idOf = ({ head }: Stage) => stepIdOf(head?.id ?? '');
  checkRebuild(rebuild, [...new Set(stateful.map(idOf))]);
  const misfits = misfitsOf(stored, now);
  const reasons = new Map<string, string>();
  const note = (id: string, reason: string | false | undefined) =>
    reason && !reasons.has(id) && reasons.set(id, reason);

  for (const stage of stateful) {
    const [id, was] = [idOf(stage), stored.find(([each]) => each === stage.head?.id)];
    const [before, after] = [was?.[2]?.behind, now.find(([each]) => each === stage.head?.id)?.[2]?.behind];
    const input = inputsOfStage(topology, stage).find((name) => rebound?.has(name));
    const timed = inputsOfStage(topology, stage).find((name) => retimed?.includes(name));
    const ended = inputsOfStage(topology, stage).find((name) => reopened?.includes(name));
    note(id, rebuild.includes(id) && 'As --rebuild asks.');
    note(id, misfits.find(({ step }) => step === id)?.problem);
    note(id, !was && 'It is new.');
    note(id, input && `The input "${input}" is another topic.`);
    note(id, ended && `The input "${ended}" no longer feeds all(), and so goes on.`);
    note(id, timed && `The input "${timed}" has another time.`);
    note(
      id,
      before &&
        String(before) !== String(after) &&
        `It followed ${before.join(' and ')}, and now ${after?.join(' and ')}.`,
    );
  }
  // What follows a rebuilt step would get some of its rows twice, and others never.
  for (let size = -1; size !== reasons.size; ) {
    size = reasons.size;
    for (const stage of stateful) {
      for (const sender of sendersOf(topology.stages, stage, ({ head }) => head?.signature !== undefined)) {
        if (reasons.has(idOf(sender))) note(idOf(stage), `It follows ${idOf(sender)}, which is rebuilt.`);
        if (reasons.has(idOf(stage)) && sender.head?.holdsPartials) note(idOf(sender), `It folds for ${idOf(stage)}.`);
      }
    }
  }
  return reasons;
}

/** The topology with only these stages and those that feed them, and no outputs. */
function narrowedTo(topology: Topology, last: readonly Stage[]): Topology {
  const needed = new Set(last);
  for (const stage of needed) for (const sender of sendersOf(topology.stages, stage)) needed.add(sender);
  const channels = new Set([...needed].flatMap(({ head }) => head?.channels ?? []));
  const prune = (branch: Branch): Branch => ({
    ...branch,
    outputs: [],
    channels: branch.channels.filter((channel) => channels.has(channel)),
    pipes: branch.pipes
      .map((pipe) => ({ ...pipe, next: prune(pipe.next) }))
      .filter(({ next }) => next.channels.length + next.pipes.length > 0),
  });
  const names = last.flatMap((stage) => inputsOfStage(topology, stage));
  return {
    ...topology,
    outputs: [],
    stages: topology.stages
      .filter((stage) => needed.has(stage))
      .map((stage) => ({ ...stage, root: prune(stage.root) })),
    inputs: new Map([...topology.inputs].filter(([name]) => names.includes(name))),
  };
}

export function upgradePlan(topology: Topology, edit: Edit): UpgradePlan {
  const now = stepsOf(topology);
  const stored = asRenamed(edit.stored, now);
  const reasons = reasonsToRebuild(topology, { ...edit, stored });
  const raised = versionEditsOf(stored, now).filter(({ holder }) => !reasons.has(holder));
  const formerNames = new Map([...renamesOf(edit.stored, now)].map(([was, is]) => [is, was]));
  const fateOf = (id: string): StepFate => {
    if (reasons.has(id)) return { id, fate: 'rebuilt', reason: reasons.get(id) };
    const migrations = raised
      .filter(({ holder, derived }) => holder === id && !derived)
      .map(
        ({ step, stored, version }) =>
          `${step === id ? 'From' : `What it holds of ${step}, from`} version ${stored} to ${version}.`,
      );
    const reason = [...(formerNames.has(id) ? [`It was ${formerNames.get(id)}.`] : []), ...new Set(migrations)].join(
      ' ',
    );
    return { id, fate: migrations.length > 0 ? 'migrated' : 'kept', reason: reason || undefined };
  };
  const stateful = topology.stages.filter(({ head }) => head?.signature);
  const isRebuilt = ({ head }: Stage) => reasons.has(stepIdOf(head?.id ?? ''));
  const rebuilt = stateful.filter(isRebuilt);
  const replayed = narrowedTo(topology, rebuilt);
  const last = rebuilt.map(({ step }) => step);
  const reaches = reachOf(replayed, last);
  // A result that waits for later records, as in an outer join, is that far behind the watermark of every input.
  const lag = Math.max(0, ...[...reaches.values()].map(({ ahead }) => (ahead < Infinity ? ahead : 0)));
  const backOf = (name: string) =>
    longMemoryOf(replayed, (input) => input === name, last) ||
    meetsSessions(name, last) ||
    replayed.inputs.get(name)?.first
      ? Infinity
      : (reaches.get(name)?.back ?? Infinity) + lag;

  const idsOf = (steps: StoredSteps) => [...new Set(steps.map(([id]) => stepIdOf(id)))];
  const dropped = idsOf(stored).filter((id) => !idsOf(now).includes(id));
  const kept = now.filter(([id]) => fateOf(stepIdOf(id)).fate === 'kept');
  const detailsOf = (id: string) => stored.find(([each]) => each === id)?.[2];
  const edited = kept.filter(([id, , details]) => detailsOf(id) && detailsOf(id)?.code !== details?.code);
  const unknown = dropped.length > 0 ? kept.filter(([id]) => !detailsOf(id)?.behind) : [];
  return {
    steps: [...idsOf(now).map(fateOf), ...dropped.map((id): StepFate => ({ id, fate: 'dropped' }))],
    kept: stateful.filter((stage) => !isRebuilt(stage)),
    rebuilt,
    verbatim: stateful.filter(({ head }) => {
      const { fate, reason } = fateOf(stepIdOf(head?.id ?? ''));
      return fate === 'kept' && reason === undefined;
    }),
    stored: edit.stored,
    storedAs: (stage) => edit.stored[stored.findIndex(([id]) => id === stage)][0],
    replayed,
    history: new Map([...replayed.inputs.keys()].map((name) => [name, backOf(name)])),
    warnings: [
      ...new Set(raised.filter(({ derived }) => derived).map(staleCopy)),
      ...idsOf(edited).map(
        (id) =>
          `A function of ${id}, or of a step before it, has changed, and its state is kept. To compute that again, add --rebuild ${id}.`,
      ),
      ...idsOf(unknown).map(
        (id) =>
          `The state does not say whether ${id} followed ${dropped.join(' or ')}. If it did, add --rebuild ${id}.`,
      ),
    ],
  };
}

/** The plan for people, as rows of a table. */
export const fateRows = ({ steps }: UpgradePlan): string[][] =>
  steps.map(({ id, fate, reason = '' }) => [id, fate, reason]);

export const describeHistory = (back: number): string =>
  back === Infinity ? 'all of its history' : `the last ${formatDuration(back)}`;

export const describeLanes = (count: number): string => (count === 1 ? '1 lane' : `${count} lanes`);

/** The plan in one line, for the log. */
export const describeUpgrade = ({ steps }: UpgradePlan): string =>
  steps.map(({ id, fate }) => `${id} is ${fate}`).join(', ') || 'no step keeps state';
