// Brings a lane's stored state up to an edited pipeline, before the lane runs: moves that of renamed steps, and passes
// that of earlier versions through `migrate`. A large state takes many commits, and a crash may come between any two:
// - A key is written under its new name and deleted under the old in one commit, so what is left has yet to move.
// - Each store has a note of its version, which says how far the migration has come, in the same commit as the values.
import { ThalwegError } from '../../base/errors.ts';
import type { Plan } from '../../dsl/plan.ts';
import type { Row } from '../../operators/runtime/row.ts';
import type { Holding } from '../../operators/runtime/versioned.ts';
import { type Change, pastPrefix } from '../../state/backend.ts';
import { decodeValue, encodeValue } from '../../state/encoding.ts';
import { codecOf } from '../../state/keyspace.ts';
import type { Store } from '../../state/store.ts';
import { formerIdsOf, type StoredSteps } from '../plan/edits.ts';
import type { StageHead } from '../plan/stages.ts';
import { migratorOf, versionOfState } from '../plan/step-versions.ts';
import type { Topology } from '../plan/topology.ts';
import { backlogPrefixesOf, renameBacklog } from '../runtime/backlog.ts';

/** A store's keys in ranges, each with the version of its values. A store without a note has version 1. A stored format. */
type Note = readonly (readonly [firstKey: string, version: number])[];

/** The space of a stage that holds the notes, by store. */
const NOTES = '@versions';

const COMMIT_BYTES = 2 ** 20;

/** Makes changes durable, all or none, and writes them to the lanes' backend. */
export type Commit = (changes: Change[]) => Promise<void>;

class Pending {
  readonly #commit: Commit;
  #changes: Change[] = [];
  #bytes = 0;

  constructor(commit: Commit) {
    this.#commit = commit;
  }

  get full(): boolean {
    return this.#bytes >= COMMIT_BYTES;
  }

  add(...changes: Change[]): void {
    for (const [key, bytes] of changes) this.#bytes += key.length + (bytes?.length ?? 0);
    this.#changes.push(...changes);
  }

  async commit(): Promise<void> {
    if (this.#changes.length > 0) await this.#commit(this.#changes);
    [this.#changes, this.#bytes] = [[], 0];
  }
}

function noteOf(lane: Store, stage: string, { store }: Holding): Note {
  const bytes = lane.backend.get(lane.prefixOf(stage, NOTES) + store.name);
  return bytes ? (decodeValue(bytes) as Note) : [['', 1]];
}

const prefixesOf = (lane: Store, stage: string): string[] => [lane.prefixOf(stage), ...backlogPrefixesOf(lane, stage)];

async function move(lane: Store, former: string, stage: string, pending: Pending): Promise<void> {
  const targets = prefixesOf(lane, stage);
  for (const [index, from] of prefixesOf(lane, former).entries()) {
    for await (const [key, bytes] of lane.backend.range(from, pastPrefix(from))) {
      pending.add([targets[index] + key.slice(from.length), bytes], [key, undefined]);
      if (pending.full) await pending.commit();
    }
  }
  const renamed = renameBacklog(lane, former, stage);
  if (!renamed) return;
  pending.add(renamed);
  // The move of the next stage reads the same index.
  await pending.commit();
}

async function migrateStore(plan: Plan, lane: Store, stage: string, holding: Holding, pending: Pending): Promise<void> {
  const { store, queue, rewrite } = holding;
  const [note, version] = [noteOf(lane, stage, holding), versionOfState(holding)];
  if (note.every(([, stored]) => stored === version)) return;
  const [prefix, codec] = [lane.prefixOf(stage, store.name), codecOf({ ...store.codec, list: queue }, stage)];
  const doneBut = (rest: Note) =>
    pending.add([lane.prefixOf(stage, NOTES) + store.name, encodeValue([['', version], ...rest], stage)]);

  for (const [index, [first, stored]] of note.entries()) {
    const [migrate, later] = [migratorOf(plan, holding, stored), note.slice(index + 1)];
    if (!migrate) continue;
    const end = later.length > 0 ? prefix + later[0][0] : pastPrefix(prefix);
    let taken = 0;
    for await (const [key, bytes] of lane.backend.range(prefix + first, end)) {
      if (pending.full && taken > 0) {
        doneBut([[key.slice(prefix.length), stored], ...later]);
        await pending.commit();
      }
      const value = codec.decode(bytes);
      const migrated = queue ? (value as Row[]).map((row) => rewrite(row, migrate)) : rewrite(value, migrate);
      pending.add([key, codec.encode(migrated)]);
      taken++;
    }
  }
  doneBut([]);
}

/** `steps` are those that the state's stamp or record now names. With nothing to do, it commits nothing. */
export async function migrateLanes(
  { plan, stages }: Topology,
  steps: StoredSteps,
  lanes: readonly Store[],
  commit: Commit,
): Promise<void> {
  const pending = new Pending(commit);
  const heads = stages.flatMap(({ head }) => head ?? []);
  for (const lane of lanes) {
    for (const { id } of heads) for (const former of formerIdsOf(steps, id)) await move(lane, former, id, pending);
  }
  await pending.commit();
  for (const lane of lanes) {
    for (const { id, holdings } of heads)
      for (const each of holdings) await migrateStore(plan, lane, id, each, pending);
  }
  await pending.commit();
}

/** Notes in the lanes of a new generation that a stage's state has its present version. */
export function noteVersions({ id, holdings }: StageHead, lanes: readonly Store[]): void {
  for (const holding of holdings.filter((each) => versionOfState(each) > 1)) {
    for (const lane of lanes) lane.keyspace<Note>(id, NOTES).set(holding.store.name, [['', versionOfState(holding)]]);
  }
}

/** Migrates the items of a stage's stores while an upgrade copies them out of `lanes`, where the stage is `storedAs`. */
export async function migratingCopy(
  plan: Plan,
  { holdings }: StageHead,
  { steps, lanes, storedAs }: { steps: StoredSteps; lanes: readonly Store[]; storedAs: string },
): Promise<(store: string, item: unknown) => unknown> {
  const unfinished = () => {
    const problem = `The last run stopped while it migrated the state of ${storedAs}.`;
    return new ThalwegError('state', problem, 'Run its file until that is done, or add --rebuild for the step.');
  };
  for (const lane of lanes) {
    for (const former of formerIdsOf(steps, storedAs).map((id) => lane.prefixOf(id))) {
      for await (const _ of lane.backend.range(former, pastPrefix(former))) throw unfinished();
    }
  }
  const migrating = new Map<string, (item: unknown) => unknown>();
  for (const holding of holdings) {
    const [stored, ...others] = new Set(lanes.flatMap((lane) => noteOf(lane, storedAs, holding).map(([, at]) => at)));
    if (others.length > 0) throw unfinished();
    const migrate = migratorOf(plan, holding, stored);
    if (!migrate) continue;
    migrating.set(holding.store.name, (item) => {
      if (holding.queue) return holding.rewrite(item, migrate);
      const [slot, value] = item as [string, unknown];
      return [slot, holding.rewrite(value, migrate)];
    });
  }
  return (store, item) => migrating.get(store)?.(item) ?? item;
}
