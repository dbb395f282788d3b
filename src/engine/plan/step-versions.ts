// The versions that a pipeline gives its steps' state, and the calls of their `migrate`.
import { clone } from '../../base/clone.ts';
import { messageOf, preview, ThalwegError } from '../../base/errors.ts';
import type { Plan } from '../../dsl/plan.ts';
import { settled } from '../../operators/runtime/results.ts';
import type { Migrate, Owner } from '../../operators/runtime/versioned.ts';
import type { StageHead } from './stages.ts';

interface StoredVersion {
  /** The id of the step whose state it is. For a join's copy of a table, that is the table. */
  readonly step: string;
  readonly version: number;
  readonly migrates: boolean;
  readonly derived?: boolean;
}

/** By store, the versions above 1. It is a stored format. */
export type StoredVersions = Readonly<Record<string, StoredVersion>>;

export const versionOfState = ({ step }: Owner): number => step.migration?.version ?? 1;

export function versionsOf(plan: Plan, { holdings }: StageHead): StoredVersions | undefined {
  const entries = holdings
    .filter((holding) => versionOfState(holding) > 1)
    .map(({ step, store, derived }) => {
      const [version, migrates] = [versionOfState({ step }), step.migration?.migrate !== undefined];
      return [store.name, { step: plan.ids.get(step), version, migrates, derived }];
    });
  return entries.length > 0 ? Object.fromEntries(entries) : undefined;
}

export interface VersionChange extends StoredVersion {
  readonly stored: number;
}

/** The stores of a stage whose version an edit has raised or lowered. */
export function versionChanges(before: StoredVersions = {}, after: StoredVersions = {}): VersionChange[] {
  return Object.keys({ ...before, ...after })
    .map((store) => ({
      ...(after[store] ?? { ...before[store], version: 1 }),
      stored: before[store]?.version ?? 1,
    }))
    .filter(({ stored, version }) => stored !== version);
}

/** Why state of one version can't become the other. */
export function refusalOf({ step, stored, version, migrates, derived }: VersionChange) {
  const problem = `The state of the step ${step} has version ${stored}, and the pipeline says ${version}`;
  if (stored > version) {
    const remedy = `A version can only go up: to go back, give version ${stored + 1} and a migrate that undoes the change.`;
    return { problem: `${problem}.`, remedy };
  }
  if (migrates || derived) return undefined;
  const remedy = `Add migrate: (state, version) => …, which returns the state as version ${version} has it.`;
  return { problem: `${problem}, but has no migrate.`, remedy };
}

/** Takes an owner's states from the `stored` version to the present one. It is undefined if they stay as they are. */
export function migratorOf(plan: Plan, owner: Owner, stored: number): Migrate | undefined {
  const [id, version, migrate] = [
    plan.ids.get(owner.step) as string,
    versionOfState(owner),
    owner.step.migration?.migrate,
  ];
  if (stored === version || (owner.derived && stored < version)) return undefined;
  const refusal = refusalOf({ step: id, stored, version, migrates: migrate !== undefined });
  const refuse = () => {
    throw new ThalwegError('state', refusal?.problem ?? '', refusal?.remedy ?? '');
  };
  if (stored > version) return refuse();
  // An empty store needs no function.
  if (!migrate) return refuse;

  return (state) => {
    const what = () => `The migrate of the step ${id}${owner.step.site ? ` (${owner.step.site})` : ''}`;
    const on = () => `${preview(state)} of version ${stored}`;
    let migrated: unknown;
    try {
      migrated = settled(migrate(clone(state), stored));
    } catch (error) {
      const remedy = 'Mend it and start again. No state is lost, and none is migrated twice.';
      throw new ThalwegError('user-function', `${what()} threw on ${on()}: ${messageOf(error)}`, remedy, {
        cause: error,
      });
    }
    const lost = migrated === undefined || (migrated === null && owner.step.kind === 'toTable');
    if (!lost || state === undefined) return clone(migrated);
    throw new ThalwegError('user-function', `${what()} returned ${migrated} for ${on()}.`, 'Return the new state.');
  };
}
