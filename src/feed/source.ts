import { setTimeout as sleep } from 'node:timers/promises';
import { ThalwegError } from '../base/errors.ts';
import { didYouMean } from '../base/nearest.ts';
import type { Headers } from '../base/values.ts';
import type { Log, PartitionReader, Slice } from '../connectors/log.ts';
import { demoOf, GENERATORS } from '../generators/catalogue.ts';
import { hostMetrics } from '../generators/host.ts';

/** A record on its way. Only a topic and an archive know a record's `origin`. */
export interface Item {
  readonly value: unknown;
  readonly key?: unknown;
  readonly headers?: Headers;
  readonly origin?: { readonly partition: number; readonly offset: number; readonly time: number };
  /** Where it was read, for a message about it. */
  readonly read?: { readonly slice: Slice; readonly index: number };
}

/** One pass over a source. What comes as one list is sent without waiting for more. */
export type Pass = (signal: AbortSignal) => AsyncIterable<Item[]> | Iterable<Item[]>;

export interface Source {
  readonly pass: Pass;
  /** Whether a pass never ends, and whether it can be made only once. */
  readonly endless: boolean;
  readonly once: boolean;
  close?(): Promise<void>;
}

const AT_ONCE = 5000;

function* inLists(values: Iterable<unknown>): Iterable<Item[]> {
  let items: Item[] = [];
  for (const value of values) {
    if (items.push({ value }) < AT_ONCE) continue;
    yield items;
    items = [];
  }
  yield items;
}

export function generatorSource(name: string, seed: number, rows = Infinity): Source {
  const generate = GENERATORS.get(name);
  if (generate) return { pass: () => inLists(generate(seed, rows)), endless: rows === Infinity, once: false };
  const names = [...GENERATORS.keys()];
  const remedy = `${didYouMean(name, names)}The generators are ${names.join(', ')}.`;
  throw new ThalwegError('usage', `There is no generator "${name}".`, remedy);
}

/** `PIPELINE` or `PIPELINE/INPUT`. */
export async function demoSource(path: string, seed: number): Promise<Source> {
  const [name, input] = path.split('/');
  const demo = await demoOf(name);
  if (!demo) throw new ThalwegError('usage', `There is no demo "${name}".`, 'Give a name that "thalweg list" shows.');
  const inputs = Object.keys(demo.inputs);
  const chosen = input ?? (inputs.length === 1 ? inputs[0] : '');
  if (!inputs.includes(chosen)) {
    const remedy = `Give ${inputs.map((each) => `demo:${name}/${each}`).join(' or ')}.`;
    throw new ThalwegError('usage', `demo:${path} does not name one of the demo's inputs.`, remedy);
  }
  return { pass: () => inLists(demo.inputs[chosen](seed)), endless: false, once: false };
}

/** It keeps its own beat, since a reading must be taken when it is sent. */
export function hostSource(perSecond = 1): Source {
  async function* pass(signal: AbortSignal) {
    const measure = hostMetrics();
    for (let due = performance.now(); ; ) {
      due = Math.max(due + 1000 / perSecond, performance.now());
      await sleep(due - performance.now(), undefined, { signal });
      yield [{ value: measure() }];
    }
  }
  return { pass, endless: true, once: true };
}

async function itemsOf(reader: PartitionReader, partition: number): Promise<Item[] | undefined> {
  for (let slice = await reader.read(AT_ONCE); slice; slice = await reader.read(AT_ONCE)) {
    const { values, keys, headers, timestamps, offsets } = slice;
    const offsetAt = (index: number) => (typeof offsets === 'number' ? offsets + index : offsets[index]);
    const items = values.map((value, index) => ({
      value,
      key: keys?.[index],
      headers: headers?.[index],
      origin: timestamps && { partition, offset: offsetAt(index), time: timestamps[index] },
      read: { slice: slice as Slice, index },
    }));
    if (items.length > 0) return items;
  }
  return undefined;
}

/** Several partitions are interleaved by their records' timestamps. */
export function logSource(log: Log): Source {
  async function* pass(signal: AbortSignal) {
    const readers = log.partitions.map((partition) => ({ partition, reader: log.open(partition) }));
    const close = () => Promise.all(readers.map(({ reader }) => reader.close()));
    signal.addEventListener('abort', close);
    try {
      let lanes = readers.map((each) => ({ ...each, items: [] as Item[] | undefined, at: 0 }));
      for (;;) {
        for (const lane of lanes.filter(({ items, at }) => items?.length === at)) {
          [lane.items, lane.at] = [await itemsOf(lane.reader, lane.partition), 0];
        }
        lanes = lanes.filter(({ items }) => items);
        if (lanes.length === 0) return;
        yield takeEarliest(lanes as { items: Item[]; at: number }[]);
      }
    } finally {
      signal.removeEventListener('abort', close);
      await close();
    }
  }
  return { pass, endless: false, once: !log.resumable, close: async () => log.close?.() };
}

/** Merges the lists until one of them runs out. */
function takeEarliest(lanes: readonly { items: Item[]; at: number }[]): Item[] {
  const timeOf = ({ items, at }: (typeof lanes)[number]) => items[at].origin?.time ?? 0;
  for (const merged: Item[] = []; ; ) {
    const lane = lanes.reduce((earliest, each) => (timeOf(each) < timeOf(earliest) ? each : earliest));
    merged.push(lane.items[lane.at++]);
    if (lane.at === lane.items.length) return merged;
  }
}
