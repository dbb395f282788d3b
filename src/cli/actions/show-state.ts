import { ThalwegError } from '../../base/errors.ts';
import { outputClosed } from '../../connectors/files/index.ts';
import { destinationOf } from '../../connectors/locations.ts';
import { type KeyRange, type StoreView, storeView, storeViews } from '../../engine/inspect/store-view.ts';
import {
  checkView,
  entriesOf,
  openFileState,
  positionsOf,
  type StoredState,
} from '../../engine/inspect/stored-state.ts';
import { type Topology, topologyOf } from '../../engine/plan/topology.ts';
import { parseKey } from '../../state/keys.ts';
import { type Flags, settingsOf } from '../arguments/config.ts';
import { plannedOf } from '../arguments/invocation.ts';
import { aligned, counted, figure, print, tell } from '../output/terminal.ts';

export type StateFlags = Flags & { key?: string; fromKey?: string; toKey?: string; limit?: number };

const ROWS_AT_ONCE = 1000;

async function openState(pipeline: string, flags: StateFlags): Promise<StoredState> {
  const { state, brokers, brokersAsked, app = pipeline } = flags;
  const ofFiles = state === undefined || brokersAsked ? undefined : await openFileState(state);
  if (ofFiles?.app === app) return ofFiles;
  await ofFiles?.close();
  if (brokers) {
    const { readCommittedState } = await import('../../engine/kafka/changelog/committed-state.ts');
    return readCommittedState(settingsOf(flags), app, ({ message }) => tell(message));
  }
  if (ofFiles) {
    const problem = `The state in ${state} belongs to ${ofFiles.app}, not to ${app}.`;
    throw new ThalwegError('state', problem, `Add --app ${ofFiles.app}.`);
  }
  const remedy = 'Give --state DIR for a run on files, or --brokers for an application on Kafka.';
  if (state === undefined) throw new ThalwegError('usage', 'No state is named.', remedy);
  throw new ThalwegError('state', `${state} holds no state of a run on files.`, remedy);
}

function rangesOf({ key, fromKey, toKey }: StateFlags): KeyRange[] {
  const bound = (text: string | undefined) => (text === undefined ? undefined : parseKey(text));
  if (key === undefined) return [{ from: bound(fromKey), to: bound(toKey) }];
  if (fromKey !== undefined || toKey !== undefined) {
    throw new ThalwegError('usage', '--key and a range of keys are both given.', 'Give one or the other.');
  }
  // Nothing on a command line tells the number 42 from the text.
  return [...new Set([parseKey(key), key])].map((each) => ({ key: each }));
}

async function printEntries(state: StoredState, view: StoreView, ranges: KeyRange[], limit = Infinity) {
  checkView(state, view);
  const writer = await (await destinationOf('-', { settings: {} })).open({ mark: undefined, durable: false });
  let printed = 0;
  for (const range of ranges) {
    for await (const value of entriesOf(state, view, range)) {
      if (printed >= limit || outputClosed.aborted) break;
      await writer.write([{ value, key: undefined, time: 0, headers: undefined, partition: 0, offset: printed }]);
      if (++printed % ROWS_AT_ONCE === 0) await writer.prepare(false).then(() => writer.publish());
    }
  }
  await writer.prepare(true);
  await writer.publish();
  await writer.close();
  if (printed === 0) tell(`The store ${view.id} holds no such entry.`);
}

async function printOverview(state: StoredState, topology: Topology): Promise<void> {
  const views = storeViews(topology);
  const stores = [['STORE', 'STEP', 'ENTRIES']];
  for (const [id, signature] of state.steps) {
    const view = views.get(id);
    let entries = 0;
    if (view) checkView(state, view);
    for await (const _ of view ? entriesOf(state, view, {}) : []) entries++;
    stores.push([id, signature, view ? figure(entries) : 'not kept by key']);
  }
  const inputs = [['INPUT', 'PARTITION', 'NEXT OFFSET', 'LATEST EVENT TIME']];
  for (const input of topology.inputs.keys()) {
    for (const { partition, nextOffset, greatest, ended } of await positionsOf(state, input)) {
      const time = greatest ? new Date(greatest).toISOString() : '';
      inputs.push([input, String(partition), `${nextOffset}${ended ? ' (ended)' : ''}`, time]);
    }
  }
  const tables = [stores, inputs].filter((rows) => rows.length > 1).map((rows) => aligned(rows).join('\n'));
  print([`${state.app} has ${counted(state.lanes.length, 'lane')}.`, ...tables].join('\n\n'));
}

export async function showState(pipeline: string, store: string | undefined, flags: StateFlags): Promise<void> {
  const { plan } = await plannedOf(pipeline, flags);
  const topology = topologyOf(plan);
  const ranges = rangesOf(flags);
  const views = [...storeViews(topology).keys()];
  const wantsEntries = [flags.key, flags.fromKey, flags.toKey, flags.limit].some((flag) => flag !== undefined);
  if (store === undefined && wantsEntries && views.length !== 1) {
    throw new ThalwegError('usage', 'No store is named.', `Name one after the pipeline: ${views.join(', ')}.`);
  }
  const view = store !== undefined || wantsEntries ? storeView(topology, store ?? views[0]) : undefined;
  const state = await openState(plan.name, flags);
  try {
    await (view ? printEntries(state, view, ranges, flags.limit) : printOverview(state, topology));
  } finally {
    await state.close();
  }
}
