// Every operator of the DSL as a move that a random program can make. A move builds on the real builder and on the
// interpreter's alike.
import type { Dice } from './dice.ts';
import * as user from './functions.ts';

/** What is known of a stream or a table without running it. */
export interface Shape {
  table?: boolean;
  key?: user.KeyKind;
  /** The windows' name and arguments. */
  window?: [string, ...any[]];
  updates?: boolean;
  /** Its time is an input's event time, or none at all, or it has come through `all()`. */
  clock: 'events' | 'none' | 'whole';
  /** A join of a table that is valid at all times with one that is not. When its first rows stand is not promised. */
  mixed?: boolean;
  /** It holds running results, which may not be aggregated again. */
  running?: boolean;
}

export interface Operator {
  weight: number;
  /** How many streams and tables it takes. */
  arity?: number;
  /** For each of them, the operator that tends to be put before it, since chance alone would seldom do so. */
  after?: (string | undefined)[];
  args?: (dice: Dice) => object;
  /** Undefined where the move would be a misuse. */
  shape: (inputs: Shape[], args: any) => Shape | undefined | false;
  build: (inputs: any[], args: any, dsl: any) => any;
}

const keyKind = (dice: Dice) => dice.pick(['one', 'text', 'text', 'text', 'numbers', 'mixed'] as const);
const valueKind = (dice: Dice) => ({ kind: dice.pick(Object.keys(user.VALUES)) });
const perhaps = (dice: Dice, field: string, least = 1) =>
  dice.chance(0.6) ? { [field]: dice.between(least, 12) } : {};
const sameWindows = (a: Shape, b: Shape) => user.text([a.window, !a.updates]) === user.text([b.window, !b.updates]);
const streams = (...shapes: Shape[]) => shapes.every((shape) => !shape.table);
const unchanged = ([input]: Shape[]) => streams(input) && input;
const unwindowed = (input: Shape): Shape => ({ ...input, window: undefined, updates: false });
const met = (a: Shape, b: Shape): Shape => ({
  ...a,
  clock: (['events', 'whole', 'none'] as const).find((clock) => clock === a.clock || clock === b.clock) ?? 'none',
  running: a.running || b.running,
});
const closes = (input: Shape) => streams(input) && input.window && !input.updates && !input.running;
const folded = ([input]: Shape[]) =>
  streams(input) && !input.running && { ...input, running: !input.window || input.updates };
const mapper = (args: any) => (value: unknown, context: unknown) =>
  user.VALUES[args.kind as 'number'](user.orFault(args, user.about(context) + user.consume(args, value)));

const STATELESS: Record<string, Operator> = {
  map: { weight: 4, args: valueKind, shape: unchanged, build: ([input], args) => input.map(mapper(args)) },
  mapAsync: {
    weight: 1,
    args: (dice) => ({ ...valueKind(dice), concurrency: dice.between(1, 4) }),
    shape: unchanged,
    build([input], args) {
      const slowly = async (value: unknown, context: any) => {
        for (let turns = user.digest(value) % 5; turns > 0; turns--) await Promise.resolve();
        return mapper(args)(value, context);
      };
      return input.mapAsync(Object.assign(slowly, { atOnce: mapper(args) }), { concurrency: args.concurrency });
    },
  },
  flatMap: {
    weight: 2,
    args: valueKind,
    shape: unchanged,
    build: ([input], args) =>
      input.flatMap(function* (value: unknown) {
        const n = user.consume(args, value);
        for (let count = 0; count < n % 4; count++) yield user.VALUES[args.kind as 'number'](n + count);
        user.orFault(args, n);
      }),
  },
  filter: {
    weight: 2,
    shape: unchanged,
    build: ([input], { salt }) =>
      input.filter((value: unknown, context: any) => user.digest(salt, value, context.time) % 4 > 0),
  },
  branch: {
    weight: 1,
    shape: unchanged,
    build([input], args) {
      const test = (parts: number) => (value: unknown) => user.digest(args.salt, value) % parts === 0;
      const { halves, thirds, rest } = input.branch({ thirds: test(3), halves: test(2) });
      return rest.merge(args.salt % 2 ? halves : thirds.map(mapper({ ...args, kind: 'nested' })));
    },
  },
  sample: { weight: 1, shape: unchanged, build: ([input], { salt }) => input.sample(0.75, { seed: salt }) },
  randomSplit: {
    weight: 1,
    shape: unchanged,
    build([input], args) {
      const [first, second] = input.randomSplit(0.5, { seed: args.salt });
      return second.merge(first.map(mapper({ ...args, kind: 'nested' })));
    },
  },
  spread: {
    weight: 1,
    shape: ([input]) => streams(input) && { ...input, key: 'numbers' },
    build: ([input], { salt }) => input.spread(3, { seed: salt }),
  },
  keyBy: {
    weight: 4,
    args: (dice) => ({ keys: keyKind(dice) }),
    shape: ([input], { keys }) => streams(input) && { ...input, key: keys },
    build: ([input], { keys, salt }) => input.keyBy((value: unknown) => user.keyFrom(keys, user.digest(salt, value))),
  },
  global: { weight: 1, shape: ([input]) => streams(input) && { ...input, key: undefined }, build: ([s]) => s.global() },
  merge: {
    weight: 4,
    arity: 2,
    shape: ([a, b]) => streams(a, b) && !a.key === !b.key && sameWindows(a, b) && met(a, b),
    build: ([a, b]) => a.merge(b),
  },
};

function windows(dice: Dice) {
  const size = dice.between(1, 12);
  const window = dice.pick([
    ['tumbling', 10],
    ['tumbling', size],
    ['tumbling', size, { offset: dice.between(0, size - 1) }],
    ['hopping', size, dice.between(Math.ceil(size / 4), size)],
    ['hopping', 12, 4],
    ['session', dice.between(1, 6)],
    ['session', dice.between(1, 6), { max: size }],
    ['all'],
  ]);
  return { window, updates: window[0] !== 'session' && dice.chance(0.15) };
}

function processor(args: any) {
  return (values: unknown[], context: any) => {
    const n = user.about(context) + user.consume(args, values, context.side);
    return [[], [{ n }], [{ n }], [n, { size: values.length }]][user.orFault(args, n) % 4];
  };
}

const WINDOWED: Record<string, Operator> = {
  window: {
    weight: 3,
    args: windows,
    shape: ([input], { window, updates }) =>
      streams(input) &&
      (input.clock !== 'none' || window[0] === 'all') && {
        ...input,
        window,
        updates,
        clock: window[0] === 'all' && input.clock === 'events' ? 'whole' : input.clock,
      },
    build: ([input], { name, window: [kind, ...rest], updates }, dsl) =>
      input.window(dsl[kind](...rest), { name, emit: updates ? 'updates' : 'final' }),
  },
  calendar: {
    weight: 1,
    args: (dice) => ({ unit: dice.pick(['month', 'year']) }),
    shape: ([input], { unit }) =>
      streams(input) && input.clock === 'events' && { ...input, window: ['calendar', unit], updates: false },
    build: ([input], { name, unit }, dsl) => input.window(dsl.calendar(unit), { name }),
  },
  growingSessions: {
    weight: 2,
    args: (dice) => ({ gap: dice.between(1, 6), ...perhaps(dice, 'max') }),
    shape: ([input]) =>
      streams(input) && input.clock === 'events' && !input.running && { ...unwindowed(input), running: true },
    build: ([input], { name, gap, max, ...args }, dsl) =>
      input
        .window(dsl.session(gap, { max }), { name: `${name}-sessions`, emit: 'updates' })
        .aggregate(user.bag(args), { name })
        .map((value: unknown, { window }: any) => ({ value, window }))
        .unwindow(),
  },
  unwindow: {
    weight: 2,
    after: ['window'],
    shape: ([input]) => input.window && unwindowed(input),
    build: ([input]) => input.unwindow(),
  },
  count: { weight: 4, after: ['window'], shape: folded, build: ([input], { name }) => input.count({ name }) },
  aggregate: {
    weight: 4,
    after: ['window'],
    shape: folded,
    build: ([input], args) => input.aggregate(user.bag(args), { name: args.name }),
  },
  reduceByKey: {
    weight: 4,
    after: ['window'],
    shape: folded,
    build: ([input], args) =>
      input
        .map((value: unknown) => ({ total: { sum: user.consume(args, value) } }))
        .reduceByKey(
          (a: any, b: any) => {
            if (!args.rude) return { total: { sum: a.total.sum + b.total.sum } };
            a.total.sum += b.total.sum;
            user.deface(b);
            return a;
          },
          { name: args.name },
        ),
  },
  process: {
    weight: 3,
    after: ['window'],
    shape: ([input]) => closes(input) && input,
    build: ([input], args) => input.process(processor(args), { name: args.name }),
  },
  processWith: {
    weight: 3,
    after: ['window', 'window'],
    arity: 2,
    shape: ([input, side]) => closes(input) && closes(side) && sameWindows(input, side) && input,
    build: ([input, side], args) => input.process(processor(args), { name: args.name, with: { side } }),
  },
};

const ORDERED: Record<string, Operator> = {
  trailing: {
    weight: 3,
    args: (dice) => ({ lengths: [dice.between(1, 6), dice.pick([3, 6, 40]), dice.pick([6, 200, Infinity])] }),
    shape: ([input]) => streams(input) && input.clock !== 'none' && !input.running && input,
    build([input], args) {
      const field = (at: number) => [args.lengths[at], ((args.salt >> at) % 2 ? user.bag : user.subtractingBag)(args)];
      return input.trailing({ z: field(0), a: field(1), m: field(2) }, { name: args.name });
    },
  },
  lastN: {
    weight: 2,
    args: (dice) => ({ length: dice.between(1, 3), ...perhaps(dice, 'ttl') }),
    shape: unchanged,
    build: ([input], { name, length, ttl }) => input.lastN(length, { name, ttl }),
  },
  distinct: {
    weight: 2,
    args: (dice) => ({ keys: keyKind(dice), ...perhaps(dice, 'within', 0) }),
    shape: unchanged,
    build: ([input], { name, keys, salt, within }) =>
      input.distinct((value: unknown) => user.keyFrom(keys, user.digest(salt, value)), { name, within }),
  },
  stateful: {
    weight: 4,
    args: (dice) => ({ timers: dice.chance(0.8), ...perhaps(dice, 'ttl') }),
    shape: ([input]) => streams(input) && { ...unwindowed(input), running: false },
    build: ([input], args) => input.stateful(user.machine(args, args.timers), { name: args.name, ttl: args.ttl }),
  },
  match: {
    weight: 4,
    args: (dice) => ({
      within: dice.between(0, 25),
      steps: Array.from({ length: dice.between(1, 3) }, () => ({
        method: dice.pick(['followedBy', 'followedBy', 'next']),
        repeats: dice.pick([
          undefined,
          undefined,
          { times: 2 },
          { times: [1, 3] },
          { times: [1, 2], consecutive: true },
        ]),
        unless: dice.chance(0.3),
      })),
    }),
    shape: ([input]) => streams(input) && input.clock !== 'none' && { ...unwindowed(input), running: false },
    build([input], { name, within, steps, ...args }) {
      // Every other condition looks at what the attempt has taken.
      const where = (at: number, share: number) => (value: unknown, sofar: object) =>
        user.digest(at, user.consume(args, value, (args.salt + at) % 2 ? { ...sofar } : null)) % 10 < share;
      const add = (pattern: any, { method, repeats, unless }: any, at: number) => {
        const longer = pattern[at === 0 ? 'begin' : method](`step${at}`, where(at, 6), repeats);
        return unless ? longer.notFollowedBy(where(at + 7, 2)) : longer;
      };
      return input.match((start: unknown) => steps.reduce(add, start), { name, within });
    },
  },
  detect: {
    weight: 1,
    shape: unchanged,
    build: ([input], args) => input.detect(user.detector(args), { name: args.name }),
  },
};

const leftOrInner = (dice: Dice) => ({ method: dice.pick(['join', 'leftJoin']) });
const tableView = ([table]: Shape[]) => table.table && !table.mixed && { ...table, table: false };

const joinedTables = ([a, b]: Shape[]) =>
  a.table &&
  b.table && { ...met(a, b), mixed: a.mixed || b.mixed || (a.clock === 'events') !== (b.clock === 'events') };

const JOINS: Record<string, Operator> = {
  toTable: {
    weight: 1,
    args: (dice) => (dice.chance(0.3) ? { ttl: dice.between(1, 12) } : {}),
    shape: ([input], { ttl }) =>
      streams(input) &&
      input.key &&
      (!ttl || input.clock === 'events') && { ...unwindowed(input), running: false, table: true },
    build: ([input], { name, ttl }) => input.toTable({ name, ttl }),
  },
  mapTable: {
    weight: 2,
    after: ['toTable'],
    args: valueKind,
    shape: ([table]) => table.table && !table.mixed && table,
    build: ([table], args) =>
      args.salt % 2 ? table.map(mapper(args)) : table.filter((row: unknown) => user.consume(args, row) % 3 > 0),
  },
  groupBy: {
    weight: 5,
    after: ['toTable'],
    args: (dice) => ({ keys: keyKind(dice), aggregator: dice.pick(['count', 'bag', 'subtractingBag']) }),
    shape: ([table], { keys }) => table.table && !table.mixed && { ...table, key: keys },
    build([table], { name, keys, aggregator, ...args }) {
      const grouped = table.groupBy((row: unknown, context: any) =>
        user.keyFrom(keys, user.about(context) + user.consume(args, row)),
      );
      return aggregator === 'count'
        ? grouped.count({ name })
        : grouped.aggregate((aggregator === 'bag' ? user.bag : user.subtractingBag)(args), { name });
    },
  },
  joinByForeignKey: {
    weight: 5,
    after: ['toTable', 'toTable'],
    arity: 2,
    args: (dice) => ({ ...leftOrInner(dice), keys: dice.chance(0.7) ? 'text' : keyKind(dice) }),
    shape: ([a, b], { keys }) => b.key === keys && !a.mixed && joinedTables([a, b]),
    build([a, b], args) {
      const on = (row: unknown) => {
        const n = user.orFault(args, user.consume(args, row));
        return n % 5 === 0 ? null : user.keyFrom(args.keys, n);
      };
      return a[args.method](b, user.joiner(args), { name: args.name, on });
    },
  },
  joinReference: {
    weight: 1,
    arity: 2,
    shape: ([input, rows]) => streams(input, rows) && input.key && rows.key && input,
    build: ([input, rows], args) =>
      input.leftJoin(rows.toTable({ asOf: 'always' }), user.joiner(args), { name: args.name }),
  },
  toStream: { weight: 1, after: ['toTable'], shape: tableView, build: ([table]) => table.toStream() },
  changes: { weight: 2, after: ['toTable'], shape: tableView, build: ([table]) => table.changes() },
  joinTable: {
    weight: 4,
    after: [undefined, 'toTable'],
    arity: 2,
    args: leftOrInner,
    shape: ([input, table]) => streams(input) && table.table && input.key && input,
    build: ([input, table], args) => input[args.method](table, user.joiner(args), { name: args.name }),
  },
  lookup: {
    weight: 3,
    after: [undefined, 'toTable'],
    arity: 2,
    args: (dice) => ({ keys: keyKind(dice) }),
    shape: ([input, table], { keys }) => streams(input) && table.table && table.key === keys && input,
    build: ([input, table], args) =>
      input.lookup(table, (value: unknown) => user.keyFrom(args.keys, user.digest(value)), user.joiner(args), {
        name: args.name,
      }),
  },
  joinTables: {
    weight: 3,
    after: ['toTable', 'toTable'],
    arity: 2,
    args: leftOrInner,
    shape: joinedTables,
    build: ([a, b], args) => a[args.method](b, user.joiner(args), { name: args.name }),
  },
  joinStreams: {
    weight: 6,
    arity: 2,
    args: (dice) => ({
      method: dice.pick(['join', 'leftJoin', 'outerJoin']),
      within: dice.chance(0.5) ? dice.between(0, 4) : { before: dice.between(0, 6), after: dice.between(0, 6) },
    }),
    shape: ([a, b]) => streams(a, b) && a.key && b.key && !b.window && unwindowed(met(a, b)),
    build: ([a, b], args) => a[args.method](b, user.joiner(args), { name: args.name, within: args.within }),
  },
};

const MODELS: Record<string, Operator> = {
  apply: {
    weight: 4,
    after: [undefined, 'window'],
    arity: 2,
    args: (dice) => ({ perKey: dice.chance(0.4) }),
    shape: ([input, history], { perKey }) =>
      streams(input) &&
      closes(history) &&
      history.window?.[0] !== 'session' &&
      (input.clock !== 'none' || history.window?.[0] === 'all') &&
      (!perKey || (input.key && history.key)) &&
      input,
    build([input, history], args) {
      const model = history.fit(user.estimator(args), { name: `${args.name}-fit`, perKey: args.perKey });
      return args.salt % 2 ? input.apply(model) : input.apply(model, (value: unknown) => user.digest(value));
    },
  },
  ask: {
    weight: 3,
    arity: 2,
    args: (dice) => perhaps(dice, 'keep'),
    shape: ([queries, indexed]) => streams(queries, indexed) && queries,
    build: ([queries, indexed], args) =>
      indexed.index(user.structure(args), { name: args.name, keep: args.keep }).ask(queries),
  },
};

export const OPERATORS = { ...STATELESS, ...WINDOWED, ...ORDERED, ...JOINS, ...MODELS };
