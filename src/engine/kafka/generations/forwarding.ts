// Most state is values that stand alone under their keys. Those of kept steps need no copy of the old lane: each change
// goes from the old changelog straight to its key's new lane, undecoded, while the live generation runs on.
import { ThalwegError } from '../../../base/errors.ts';
import type { Key } from '../../../base/values.ts';
import type { Change } from '../../../state/backend.ts';
import { ScratchBackend } from '../../../state/backends/scratch-backend.ts';
import { keyAt } from '../../../state/keys.ts';
import { spacePrefix } from '../../../state/store.ts';
import type { StageHead } from '../../plan/stages.ts';
import type { StateFolder } from '../changelog/state-folder.ts';
import type { Targets } from './targets.ts';

/** Throw-away lanes that hold all but the values that they have forwarded. */
export function forwardingLanes(
  kept: readonly StageHead[],
  laneOf: (key: Key | undefined) => number,
  targets: Targets,
): StateFolder {
  const prefixes = kept.flatMap(({ id, stores }) =>
    stores.filter(({ scope, separate }) => scope === 'key' && separate).map(({ name }) => spacePrefix(id, name)),
  );

  class Forwarding extends ScratchBackend {
    override async write(changes: readonly Change[]): Promise<void> {
      const [others, byLane] = [[] as Change[], targets.to.map((): Change[] => [])];
      for (const change of changes) {
        const prefix = prefixes.find((each) => change[0].startsWith(each));
        (prefix ? byLane[laneOf(keyAt(change[0], prefix.length).key)] : others).push(change);
      }
      await Promise.all([targets.write(byLane), super.write(others)]);
    }
  }

  return {
    stored: [],
    open: async () => new Forwarding(),
    async discard(lane) {
      const problem = `The copy of lane ${lane} has lost its place in the changelog, and nothing has changed.`;
      throw new ThalwegError('state', problem, 'Start the upgrade again.');
    },
    close: async () => {},
  };
}
