// The object behind the `Stream` type. Each method checks its arguments and adds one step; nothing runs.

import { type Duration, toMillis } from '../base/duration.ts';
import { preview } from '../base/errors.ts';
import {
  aggregatorOf,
  anyFunction,
  fractionOf,
  limitsOf,
  named,
  requireFinalWindows,
  requireKey,
  requireSameWindows,
  seedOf,
  syncFunction,
  trailingFields,
  versioned,
  wholeNumber,
  withMethods,
} from './arguments.ts';
import { choiceOf, type Format } from './format.ts';
import { expectHandle, indexOf } from './handles.ts';
import { ignore, misuse } from './messages.ts';
import { patternSteps } from './pattern.ts';
import type { Operation, PlanStep, RowFunction, StepOf, Writing } from './plan.ts';
import { createStep, type Shape, standFor, stepOf } from './step.ts';
import type { Calls, MatchOptions, Named, TableOptions, Within } from './stream.ts';
import { tableOf } from './table-builder.ts';
import { type Windows, windowSpecOf } from './windows.ts';

type WritingOptions = Omit<Writing, 'format' | 'messageFormat' | 'keyFormat'> & {
  format?: Format<unknown>;
  keyFormat?: Format<unknown>;
};

type Seeded = { seed?: number };
type Joiner = StepOf<'joinTable'>['fn'];

export const streamOf = (step: PlanStep): StreamBuilder => standFor(new StreamBuilder(step), step);

const lifetime = (value: Duration | undefined, what: string): number => toMillis(value ?? 'forever', what);

class StreamBuilder {
  readonly #step: PlanStep;

  constructor(step: PlanStep) {
    this.#step = step;
  }

  #add(operation: Operation, shape: Partial<Shape> = {}, others: readonly PlanStep[] = []): PlanStep {
    const { keyed, windowing } = this.#step;
    return createStep(operation, [this.#step, ...others], { keyed, windowing, ...shape });
  }

  #next(operation: Operation, shape?: Partial<Shape>, others?: readonly PlanStep[]): StreamBuilder {
    return streamOf(this.#add(operation, shape, others));
  }

  map(fn: RowFunction, options?: object): StreamBuilder {
    ignore(options, 'map()');
    return this.#next({ kind: 'map', fn: syncFunction(fn, 'map()') });
  }

  flatMap(fn: RowFunction, options?: object): StreamBuilder {
    ignore(options, 'flatMap()');
    return this.#next({ kind: 'flatMap', fn: syncFunction(fn, 'flatMap()') });
  }

  filter(fn: RowFunction, options?: object): StreamBuilder {
    ignore(options, 'filter()');
    return this.#next({ kind: 'filter', fn: syncFunction(fn, 'filter()') });
  }

  peek(fn: RowFunction, options?: object): StreamBuilder {
    ignore(options, 'peek()');
    return this.#next({ kind: 'peek', fn: syncFunction(fn, 'peek()') });
  }

  mapAsync(
    fn: RowFunction<Promise<unknown>>,
    { concurrency = 16, ...options }: Calls & { concurrency?: number } = {},
  ): StreamBuilder {
    wholeNumber(concurrency, 1, 'The concurrency of mapAsync()');
    const limits = limitsOf(options, 'mapAsync()');
    return this.#next({ kind: 'mapAsync', fn: anyFunction(fn, 'mapAsync()'), concurrency, limits });
  }

  merge(...streams: unknown[]): StreamBuilder {
    const others = streams.map((stream) => expectHandle(stream, 'stream', 'merge()'));
    for (const other of others) requireSameWindows(this.#step, other, 'merge()');
    return this.#next({ kind: 'merge' }, { keyed: [this.#step, ...others].every((step) => step.keyed) }, others);
  }

  branch(named: Record<string, (value: unknown) => boolean>, options?: object): Record<string, StreamBuilder> {
    ignore(options, 'branch()');
    if (Object.hasOwn(named, 'rest')) {
      throw misuse('A branch is named "rest", which takes what no test accepts.', 'Give the branch another name.');
    }
    const tests = Object.values(named).map((test) => syncFunction(test, 'branch()'));
    const names = [...Object.keys(named), 'rest'];
    return Object.fromEntries(names.map((name, index) => [name, this.#next({ kind: 'branch', tests, index })]));
  }

  sample(fraction: number, options?: Seeded): StreamBuilder {
    const chance = { fraction: fractionOf(fraction, 'sample()'), seed: seedOf(options, 'sample()'), draw: {} };
    return this.#next({ kind: 'sample', ...chance, below: true });
  }

  randomSplit(fraction: number, options?: Seeded): StreamBuilder[] {
    const chance = {
      fraction: fractionOf(fraction, 'randomSplit()'),
      seed: seedOf(options, 'randomSplit()'),
      draw: {},
    };
    return [true, false].map((below) => this.#next({ kind: 'sample', ...chance, below }));
  }

  spread(parts: number, options?: Seeded): StreamBuilder {
    wholeNumber(parts, 1, 'The number of parts of spread()');
    return this.#next({ kind: 'spread', parts, seed: seedOf(options, 'spread()'), draw: {} }, { keyed: true });
  }

  keyBy(fn: RowFunction, options?: object): StreamBuilder {
    ignore(options, 'keyBy()');
    return this.#next({ kind: 'keyBy', fn: syncFunction(fn, 'keyBy()') }, { keyed: true });
  }

  global(options?: object): StreamBuilder {
    ignore(options, 'global()');
    return this.#next({ kind: 'global' }, { keyed: false });
  }

  window(given: Windows, { emit = 'final', ...options }: Named & { emit?: 'final' | 'updates' } = {}): object {
    const windows = windowSpecOf(given);
    if (!['tumbling', 'hopping', 'session', 'all'].includes(windows?.kind)) {
      throw misuse(
        `window() got ${preview(given)}.`,
        "Give tumbling('1m'), calendar(), hopping(), session() or all().",
      );
    }
    if (emit !== 'final' && emit !== 'updates') throw misuse(`emit is ${preview(emit)}.`, "Give 'final' or 'updates'.");
    const windowed = this.#next({ kind: 'window' }, { ...named(options, 'window()'), windowing: { windows, emit } });
    if (emit === 'final' || windows.kind !== 'session') return windowed;
    // A record has no settled window while its session grows, so only a fold can follow.
    const folds = ['count', 'reduceByKey', 'aggregate'] as const;
    return Object.fromEntries(folds.map((method) => [method, windowed[method].bind(windowed)]));
  }

  unwindow(options?: object): StreamBuilder {
    ignore(options, 'unwindow()');
    return this.#next({ kind: 'unwindow' }, { windowing: undefined });
  }

  reduceByKey(fn: StepOf<'reduceByKey'>['fn'], options?: Named): StreamBuilder {
    return this.#next(
      { kind: 'reduceByKey', fn: syncFunction(fn, 'reduceByKey()') },
      versioned(options, 'reduceByKey()'),
    );
  }

  aggregate(aggregator: StepOf<'aggregate'>['aggregator'], options?: Named): StreamBuilder {
    return this.#next(
      { kind: 'aggregate', aggregator: aggregatorOf(aggregator, 'aggregate()') },
      versioned(options, 'aggregate()'),
    );
  }

  count(options?: Named): StreamBuilder {
    return this.#next({ kind: 'count' }, named(options, 'count()'));
  }

  process(
    fn: StepOf<'process'>['fn'],
    { with: beside = {}, ...options }: Named & { with?: Record<string, unknown> } = {},
  ): StreamBuilder {
    requireFinalWindows(this.#step, 'process()');
    const sides = Object.keys(beside);
    const taken = sides.find((side) => ['key', 'time', 'window', 'headers'].includes(side));
    if (taken) throw misuse(`A \`with\` stream is named "${taken}", as a field of the context is.`, 'Rename it.');
    const others = sides.map((side) => expectHandle(beside[side], 'stream', `with.${side} of process()`));
    for (const other of others) requireSameWindows(this.#step, other, 'process()');
    return this.#next(
      { kind: 'process', fn: syncFunction(fn, 'process()'), sides },
      named(options, 'process()'),
      others,
    );
  }

  trailing(fields: Record<string, unknown>, options?: Named): StreamBuilder {
    return this.#next({ kind: 'trailing', fields: trailingFields(fields) }, named(options, 'trailing()'));
  }

  lastN(length: number, { ttl, ...options }: Named & { ttl?: Duration } = {}): StreamBuilder {
    wholeNumber(length, 1, 'The length of lastN()');
    return this.#next({ kind: 'lastN', length, ttl: lifetime(ttl, 'The ttl of lastN()') }, named(options, 'lastN()'));
  }

  distinct(by?: StepOf<'distinct'>['by'], { within, ...options }: Named & { within?: Duration } = {}): StreamBuilder {
    if (by !== undefined) syncFunction(by, 'distinct()');
    return this.#next(
      { kind: 'distinct', by, within: lifetime(within, '`within` of distinct()') },
      named(options, 'distinct()'),
    );
  }

  stateful(logic: StepOf<'stateful'>['logic'], { ttl, ...options }: Named & { ttl?: Duration } = {}): StreamBuilder {
    withMethods(logic, ['initial', 'onRecord', ...(logic?.onTimer ? ['onTimer'] : [])], 'stateful()');
    const operation = { kind: 'stateful', logic, ttl: lifetime(ttl, 'The ttl of stateful()') } as const;
    return this.#next(operation, { ...versioned(options, 'stateful()'), windowing: undefined });
  }

  match(
    build: (start: object) => object,
    { within, limit = 256, ...options }: Partial<MatchOptions> = {},
  ): StreamBuilder {
    const span = lifetime(within, '`within` of match()');
    if (span === Infinity) throw misuse('match() must say how long a match may take.', "Add { within: '5m' }.");
    const bounds = { within: span, limit: wholeNumber(limit, 1, 'The limit of match()') };
    return this.#next(
      { kind: 'match', steps: patternSteps(build), ...bounds },
      { ...named(options, 'match()'), windowing: undefined },
    );
  }

  toTable({ ttl, asOf = 'event', ...options }: TableOptions = {}): object {
    requireKey(this.#step, 'toTable()');
    if (asOf !== 'event' && asOf !== 'always') throw misuse(`asOf is ${preview(asOf)}.`, "Give 'event' or 'always'.");
    const operation = {
      kind: 'toTable',
      ttl: lifetime(ttl, 'The ttl of toTable()'),
      always: asOf === 'always',
    } as const;
    if (operation.ttl === 0) throw misuse('The ttl of toTable() is 0.', 'Give at least 1ms.');
    return tableOf(
      this.#add(operation, { ...versioned(options, 'toTable()'), handle: 'table', windowing: undefined }),
      streamOf,
    );
  }

  join(other: unknown, fn: Joiner, options?: Named & Partial<Within>): StreamBuilder {
    return this.#join('join', other, fn, options);
  }

  leftJoin(other: unknown, fn: Joiner, options?: Named & Partial<Within>): StreamBuilder {
    return this.#join('leftJoin', other, fn, options);
  }

  outerJoin(other: unknown, fn: Joiner, options?: Named & Partial<Within>): StreamBuilder {
    return this.#join('outerJoin', other, fn, options);
  }

  #join(
    method: string,
    other: unknown,
    fn: Joiner,
    { within, ...options }: Named & Partial<Within> = {},
  ): StreamBuilder {
    const what = `${method}()`;
    const joining = { fn: syncFunction(fn, what), keepLeft: method !== 'join' };
    requireKey(this.#step, what);
    const table = stepOf(other);
    if (table?.handle === 'table' && method !== 'outerJoin') {
      ignore({ within }, `${what} with a table`);
      return this.#next({ kind: 'joinTable', ...joining }, named(options, what), [table]);
    }
    const right = expectHandle(other, 'stream', what);
    requireKey(right, `The other side of ${what}`);
    if (within === undefined) {
      const remedy = "Add { within: '10m' } or { within: 'forever' }, or make the other side a table with toTable().";
      throw misuse(`${what} of two streams must say how far apart partners may be.`, remedy);
    }
    if (typeof within === 'object') ignore({ ...within, before: undefined, after: undefined }, `\`within\` of ${what}`);
    const reach = typeof within === 'object' ? [within.before, within.after] : [within, within];
    const [before, after] = reach.map((each) => toMillis(each, `\`within\` of ${what}`));
    const operation = { kind: 'joinStreams', ...joining, keepRight: method === 'outerJoin', before, after } as const;
    return this.#next(operation, { ...named(options, what), windowing: undefined }, [right]);
  }

  lookup(table: unknown, key: StepOf<'lookup'>['key'], fn: Joiner, options?: Named): StreamBuilder {
    const operation = { kind: 'lookup', key: syncFunction(key, 'lookup()'), fn: syncFunction(fn, 'lookup()') } as const;
    return this.#next(operation, named(options, 'lookup()'), [expectHandle(table, 'table', 'lookup()')]);
  }

  fit(
    estimator: StepOf<'fit'>['estimator'],
    { perKey = false, ...options }: Named & { perKey?: boolean } = {},
  ): object {
    requireFinalWindows(this.#step, 'fit()');
    withMethods(estimator, ['fit', 'predict'], 'fit()');
    if (perKey) requireKey(this.#step, 'fit() with perKey');
    return standFor(
      {},
      this.#add({ kind: 'fit', estimator, perKey }, { ...named(options, 'fit()'), handle: 'model', keyed: perKey }),
    );
  }

  apply(model: unknown, input?: StepOf<'apply'>['input'], options?: object): StreamBuilder {
    ignore(options, 'apply()');
    const fitted = expectHandle(model, 'model', 'apply()');
    if (fitted.kind === 'applyImported') {
      return this.#next({ kind: fitted.kind, model: fitted.model, input: input && syncFunction(input, 'apply()') });
    }
    if (fitted.keyed) requireKey(this.#step, 'apply() of a model that was fitted perKey');
    return this.#next({ kind: 'apply', input: input && syncFunction(input, 'apply()') }, {}, [fitted]);
  }

  detect(detector: StepOf<'detect'>['detector'], options?: Named): StreamBuilder {
    return this.#next(
      { kind: 'detect', detector: withMethods(detector, ['create', 'next'], 'detect()') },
      versioned(options, 'detect()'),
    );
  }

  index(structure: StepOf<'index'>['structure'], { keep, ...options }: Named & { keep?: Duration } = {}): object {
    withMethods(structure, ['create', 'add', 'remove', 'answer'], 'index()');
    const operation = { kind: 'index', structure, keep: lifetime(keep, '`keep` of index()') } as const;
    return indexOf(this.#add(operation, { ...named(options, 'index()'), handle: 'index' }), streamOf);
  }

  to({ format, keyFormat, unchanged, route, key, headers, display, ...others }: WritingOptions): object {
    ignore(others, 'to()');
    const functions = { route, key, headers, display };
    for (const [name, fn] of Object.entries(functions)) if (fn) syncFunction(fn, `${name} of to()`);
    if (unchanged && (format || keyFormat || functions.key || functions.headers)) {
      const remedy = 'Leave those out, or unchanged.';
      throw misuse('to() is to write messages unchanged, but also has a format, a key or headers.', remedy);
    }
    const writing = { ...functions, ...choiceOf(format), keyFormat: keyFormat && choiceOf(keyFormat), unchanged };
    return standFor({}, this.#add({ kind: 'to', writing }, { handle: 'output' }));
  }

  sink(open: StepOf<'sink'>['open'], options?: Calls): object {
    const operation = { kind: 'sink', open: anyFunction(open, 'sink()'), limits: limitsOf(options, 'sink()') } as const;
    return standFor({}, this.#add(operation, { handle: 'output' }));
  }
}
