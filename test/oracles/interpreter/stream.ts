// The builder again, with the same methods as the real one. Durations are milliseconds, and stateful steps are named.
import { chance } from './chance.ts';
import { type Change, joinStreams, joinTables, rowAt, toTable } from './joins.ts';
import { matched, patternOf } from './match.ts';
import { apply, ask, versionsOf } from './models.ts';
import { type Definition, meeting, Node, type World } from './node.ts';
import { detect, distinct, lastN, stateful, trailing } from './ordered.ts';
import { contextOf, copy, effective, type Key, placed, type Row, type Span, unlessFault, using } from './rows.ts';
import { expired, grouped, joinedByForeignKey, mapped } from './tables.ts';
import {
  type Fold,
  finalResults,
  growingSessions,
  processed,
  runningResults,
  sessions,
  spansAt,
  type Windows,
} from './windows.ts';

type Fn = (...args: any[]) => any;
type Named = { name: string };
type Reach = Named & { within: number | { before: number; after: number } };

interface Traits {
  emit?: 'final' | 'updates';
  /** The sessions with updates that the next step makes. */
  growing?: { gap: number; max: number };
  /** It comes from an input without time. */
  timeless: boolean;
  /** It has no time, or comes through `all()`: a table of it is valid at all times. */
  always: boolean;
}

const common = (steps: { traits: Traits }[]) => ({
  timeless: steps.every(({ traits }) => traits.timeless),
  always: steps.every(({ traits }) => traits.always),
});

const call = (fn: Fn, row: Row) => fn(copy(row.value), contextOf(row));

/** A step that waits for `effective` times holds its watermark at the earliest row that still waits. */
const waitingIn = (stream: Stream) => (upstream: number) =>
  Math.min(upstream, ...stream.rows().flatMap((row) => (effective(row) >= upstream ? [row.time] : [])));

export class Stream extends Node<Row> {
  readonly traits: Traits;

  constructor(world: World, definition: Definition<Row>, traits: Traits) {
    super(world, definition);
    this.traits = traits;
  }

  #then(kind: string, rows: () => Row[], more: Partial<Definition<Row>> = {}, traits: Partial<Traits> = {}) {
    return new Stream(this.world, { kind, inputs: [this], rows, ...more }, { ...this.traits, ...traits });
  }

  #each(kind: string, fn: (row: Row) => Row[], draw?: object) {
    return this.#then(kind, () => this.rows().flatMap((row) => unlessFault(() => fn(row))), { draw });
  }

  map(fn: Fn) {
    return this.#each('map', (row) => [{ ...row, value: copy(call(fn, row)) }]);
  }

  /** It takes the function without its promise: `atOnce`, which the random pipelines attach. */
  mapAsync({ atOnce }: { atOnce: Fn }) {
    return this.#each('mapAsync', (row) => [{ ...row, value: copy(call(atOnce, row)) }]);
  }

  flatMap(fn: Fn) {
    const results = (row: Row) =>
      Array.from(call(fn, row), (value, at) => ({ ...placed(row, at), value: copy(value) }));
    return this.#then('flatMap', () => this.rows().flatMap((row) => unlessFault(() => results(row))), { places: 1 });
  }

  filter(fn: Fn) {
    return this.#each('filter', (row) => (call(fn, row) ? [row] : []));
  }

  keyBy(fn: Fn) {
    return this.#each('keyBy', (row) => [{ ...row, key: copy(call(fn, row)) }]);
  }

  global() {
    return this.#each('global', (row) => [{ ...row, key: undefined }]);
  }

  merge(...others: Stream[]) {
    const inputs = [this, ...others];
    const rows = () => meeting(inputs).flatMap((branch, at) => branch.map((row) => placed(row, at)));
    return this.#then('merge', rows, { inputs, places: 1, meets: true }, common(inputs));
  }

  branch(tests: Record<string, Fn>) {
    const taker = (row: Row) => Object.keys(tests).find((name) => tests[name](copy(row.value))) ?? 'rest';
    const branchOf = (name: string) => this.#each('branch', (row) => (taker(row) === name ? [row] : []));
    return Object.fromEntries([...Object.keys(tests), 'rest'].map((name) => [name, branchOf(name)]));
  }

  sample(fraction: number, { seed }: { seed: number }) {
    const draw = {};
    return this.#each('sample', (row) => (chance(this.world, draw, seed, row) < fraction ? [row] : []), draw);
  }

  randomSplit(fraction: number, { seed }: { seed: number }) {
    const draw = {};
    return [true, false].map((below) =>
      this.#each('sample', (row) => (chance(this.world, draw, seed, row) < fraction === below ? [row] : []), draw),
    );
  }

  spread(parts: number, { seed }: { seed: number }) {
    const draw = {};
    return this.#each(
      'spread',
      (row) => [{ ...row, key: Math.floor(chance(this.world, draw, seed, row) * parts) }],
      draw,
    );
  }

  window(windows: Windows, { name, emit = 'final' }: Named & Pick<Traits, 'emit'>) {
    const traits = { emit, always: this.traits.always || windows.kind === 'all' };
    if (windows.kind === 'session' && emit === 'updates') {
      return this.#then('session', () => this.punctual(name), {}, { emit, growing: windows });
    }
    if (windows.kind === 'session') {
      const open = (upstream: number) => result.rows().filter((row) => (row.window as Span).end > upstream);
      const settled = (upstream: number): number => Math.min(upstream, ...open(upstream).map((row) => row.time));
      const result: Stream = this.#then('session', () => sessions(this.punctual(name), windows), { settled }, traits);
      return result;
    }
    const rows = () =>
      this.punctual(name, (row) => row.watermark >= spansAt(row.time, windows)[0].end).flatMap((row) =>
        spansAt(row.time, windows).map((window, at) => ({
          ...(windows.kind === 'fixed' && windows.copies ? placed(row, at) : row),
          window,
        })),
      );
    return this.#then(
      'window',
      rows,
      windows.kind === 'all'
        ? { settled: () => -Infinity }
        : { places: Number(windows.kind === 'fixed' && windows.copies) },
      traits,
    );
  }

  unwindow() {
    return this.#then(
      'unwindow',
      () => this.rows().map((row) => ({ ...row, window: undefined })),
      {},
      { emit: undefined },
    );
  }

  #fold(name: string, fold: Fold) {
    const sound = (rows: Row[]) => rows.filter((row) => unlessFault(() => [fold([copy(row.value)])]).length > 0);
    const { growing } = this.traits;
    if (growing) {
      const rows = () => growingSessions(sound(this.rows()), growing, fold);
      return this.#then('growing', rows, { places: 1 }, { growing: undefined });
    }
    if (this.traits.emit === 'final')
      return this.#then('final', () => finalResults(name, sound(this.rows()), fold), {}, { timeless: false });
    const result: Stream = this.#then('running', () =>
      runningResults(sound(result.onlyMapped() ? this.rows() : this.punctual(name)), fold),
    );
    return result;
  }

  reduceByKey(fn: Fn, { name }: Named) {
    return this.#fold(name, (values) => values.reduce((a, b) => fn(a, b)));
  }

  aggregate(aggregator: any, { name }: Named) {
    return this.#fold(name, (values) =>
      aggregator.result(values.reduce((state, value) => aggregator.add(state, value), aggregator.create())),
    );
  }

  count({ name }: Named) {
    return this.#fold(name, (values) => values.length);
  }

  process(fn: Fn, { name, with: sides = {} }: Named & { with?: Record<string, Stream> }) {
    const beside = () => Object.fromEntries(Object.entries(sides).map(([side, stream]) => [side, stream.rows()]));
    const inputs = [this, ...Object.values(sides)];
    return this.#then('process', () => processed(name, this.rows(), beside(), fn), { inputs }, { timeless: false });
  }

  trailing(fields: Parameters<typeof trailing>[1], { name }: Named) {
    return this.#then('trailing', () => trailing(this.punctual(name), fields));
  }

  lastN(length: number, { name, ttl = Infinity }: Named & { ttl?: number }) {
    return this.#then('lastN', () => lastN(this.punctual(name), length, ttl));
  }

  distinct(by: (value: any) => Key = (value) => value, { name, within = Infinity }: Named & { within?: number }) {
    return this.#then('distinct', () => distinct(this.punctual(name), by, within));
  }

  stateful(logic: any, { name, ttl = Infinity }: Named & { ttl?: number }) {
    return this.#then(
      'stateful',
      () => stateful(name, this.punctual(name), logic, ttl),
      { places: 1 },
      { emit: undefined },
    );
  }

  match(build: Fn, { name, within }: Named & { within: number }) {
    const rows = () => matched(name, this.punctual(name), build(patternOf()).steps, within);
    return this.#then('match', rows, { places: 1 }, { emit: undefined });
  }

  detect(detector: any, { name }: Named) {
    return this.#then('detect', () => detect(this.punctual(name), detector));
  }

  toTable({ name, ttl = Infinity, asOf }: Named & { ttl?: number; asOf?: string }) {
    const always = this.traits.always || asOf === 'always';
    const rows = () => expired(name, toTable(this.rows(), always), ttl);
    const settled = (upstream: number) => (asOf === 'always' ? -Infinity : upstream);
    return new Table(this.world, { kind: 'toTable', inputs: [this], rows, settled }, { ...this.traits, always });
  }

  #against(kind: string, table: Table, name: string, keyOf: (row: Row) => Key, fn: Fn, keepLeft: boolean) {
    const rows = () =>
      this.punctual(name).flatMap((row) => {
        const partner = rowAt(table.rows(), keyOf(row), this.traits.timeless ? Infinity : row.time);
        return partner === undefined && !keepLeft
          ? []
          : unlessFault(() => [{ ...using(row, partner), value: copy(fn(copy(row.value), copy(partner?.value))) }]);
      });
    return this.#then(kind, rows, { inputs: [this, table] });
  }

  #join(other: Stream | Table, fn: Fn, { name, within }: Reach, keep: [boolean, boolean]) {
    if (other instanceof Table) return this.#against('joinTable', other, name, (row) => row.key, fn, keep[0]);
    const { before, after } = typeof within === 'number' ? { before: within, after: within } : within;
    const rows = () =>
      joinStreams(
        meeting([this, other], (side) => side.punctual(name)),
        fn,
        { before, after, keep },
      );
    const settled = (upstream: number) => upstream - Math.max(keep[0] ? after : 0, keep[1] ? before : 0);
    return this.#then(
      'joinStreams',
      rows,
      { inputs: [this, other], settled, places: 2, meets: true },
      { ...common([this, other]), emit: undefined },
    );
  }

  join(other: Stream | Table, fn: Fn, options: Reach) {
    return this.#join(other, fn, options, [false, false]);
  }

  leftJoin(other: Stream | Table, fn: Fn, options: Reach) {
    return this.#join(other, fn, options, [true, false]);
  }

  outerJoin(other: Stream, fn: Fn, options: Reach) {
    return this.#join(other, fn, options, [true, true]);
  }

  lookup(table: Table, key: Fn, fn: Fn, { name }: Named) {
    return this.#against('lookup', table, name, (row) => key(copy(row.value)), fn, true);
  }

  fit(estimator: any, { perKey = false }: { perKey?: boolean }) {
    const rows = () => versionsOf(this.rows(), estimator, perKey);
    return { estimator, perKey, versions: new Node(this.world, { kind: 'fit', inputs: [this], rows }) };
  }

  apply({ estimator, perKey, versions }: ReturnType<Stream['fit']>, input: Fn = (value) => value) {
    const rows = () => apply(this.rows(), versions.rows(), estimator, perKey, input);
    // Records are scored in the order in which they came, so one that waits may hold back any other.
    const settled = (upstream: number) =>
      this.rows().some((row) => effective(row) >= upstream) ? -Infinity : upstream;
    return this.#then('apply', rows, { inputs: [this, versions], settled });
  }

  index(structure: any, { name, keep = Infinity }: Named & { keep?: number }) {
    const indexed = this.#then('index', () => this.punctual(name));
    return {
      ask: (queries: Stream) =>
        queries.#then(
          'ask',
          () => ask(queries.rows(), queries.traits.timeless || this.traits.always, indexed.rows(), structure, keep),
          {
            inputs: [queries, indexed],
            settled: waitingIn(queries),
          },
        ),
    };
  }
}

class Table extends Node<Change> {
  readonly traits: Traits;

  constructor(world: World, definition: Definition<Change>, traits: Traits) {
    super(world, definition);
    this.traits = { ...traits, emit: undefined };
  }

  map(fn: Fn) {
    const rows = () => mapped(this.rows(), fn);
    return new Table(this.world, { kind: 'mapTable', inputs: [this], rows }, this.traits);
  }

  filter(fn: Fn) {
    return this.map((value, context) => (fn(copy(value), context) ? value : null));
  }

  groupBy(fn: Fn) {
    const aggregate = (aggregator: object) => {
      const rows = () => grouped(this.rows(), fn, aggregator);
      return new Table(this.world, { kind: 'groupBy', inputs: [this], rows, places: 1 }, this.traits);
    };
    return { aggregate, count: () => aggregate({ create: () => 0, add: (n: number) => n + 1, result: Number }) };
  }

  #join(other: Table, fn: Fn, keepLeft: boolean, on: Fn | undefined) {
    const sides = () => meeting([this, other]);
    const rows = () => (on ? joinedByForeignKey(sides(), on, fn, keepLeft) : joinTables(sides(), fn, keepLeft));
    return new Table(
      this.world,
      { kind: 'joinTables', inputs: [this, other], rows, places: on ? 2 : 1, meets: true },
      common([this, other]),
    );
  }

  join(other: Table, fn: Fn, { on }: { on?: Fn }) {
    return this.#join(other, fn, false, on);
  }

  leftJoin(other: Table, fn: Fn, { on }: { on?: Fn }) {
    return this.#join(other, fn, true, on);
  }

  #stream(make: (change: Change) => Row) {
    const rows = () => this.rows().map((change) => ({ ...make(change), always: false }));
    return new Stream(this.world, { kind: 'changes', inputs: [this], rows }, this.traits);
  }

  toStream() {
    return this.#stream((change) => change);
  }

  changes() {
    return this.#stream((change) => ({
      ...using(change, change.replaced),
      value: { before: change.before, after: change.value },
    }));
  }
}
