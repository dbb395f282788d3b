// A case is plain data: inputs with their logs, and a program of moves. So it can be printed, shrunk and kept.
import { z } from 'zod';
import { interpret, type Logs, type Message, TooManyRows } from '../../oracles/interpreter/index.ts';
import { type Dice, diceOf } from './dice.ts';
import { KEYS, text } from './functions.ts';
import { OPERATORS, type Shape } from './operators.ts';

export interface Input {
  name: string;
  timed: boolean;
  grace: number;
  /** Without grace, it goes by the order of arrival. */
  arrival?: boolean;
  /** Whether the key is the message's own. */
  keyed: boolean;
  /** Its records without `n` only fill the log, and are dropped at once. */
  padded?: boolean;
  partitions: Message[][];
}

export interface Move {
  name: string;
  operator: string;
  from: string[];
  args: object;
}

export interface Case {
  inputs: Input[];
  moves: Move[];
  outputs: string[];
}

function randomInput(dice: Dice, name: string, start: number): Input {
  const [pace, disorder] = [dice.pick([1, 2, 4, 9]), dice.pick([0, 2, 5, 12])];
  // A hot key has most of a long log.
  const hot = dice.chance(0.08);
  const partition = () => {
    let clock = start + dice.between(0, 6);
    return Array.from({ length: dice.chance(0.06) ? 0 : dice.between(1, hot ? 60 : 14) }, () => {
      clock += dice.between(0, pace);
      const value = { t: clock - dice.between(0, disorder), n: [dice.between(0, 99)] };
      return {
        key: hot && dice.chance(0.9) ? 'a' : dice.pick(KEYS.text),
        value,
        ...(dice.chance(0.2) && { headers: { h: `${dice.between(0, 9)}` } }),
      };
    });
  };
  const partitions = Array.from({ length: dice.between(1, 3) }, partition);
  return {
    name,
    timed: dice.chance(0.85),
    grace: dice.pick([0, 1, 3, 6]),
    keyed: dice.chance(0.8),
    partitions,
    arrival: dice.chance(0.2),
  };
}

/** The shape of every input and move, or undefined if some move is a misuse. */
export function shapesOf({ inputs, moves }: Omit<Case, 'outputs'>): Map<string, Shape> | undefined {
  const shapes = new Map<string, Shape>();
  for (const { name, timed, keyed } of inputs) {
    shapes.set(name, { clock: timed ? 'events' : 'none', key: keyed ? 'text' : undefined });
  }
  for (const { name, operator, from, args } of moves) {
    const shape = OPERATORS[operator].shape(
      from.map((source) => shapes.get(source) as Shape),
      args,
    );
    if (!shape) return undefined;
    shapes.set(name, shape);
  }
  return shapes;
}

const WEIGHTED = Object.entries(OPERATORS).flatMap(([name, { weight }]) => Array<string>(weight).fill(name));

function randomProgram(dice: Dice, inputs: Input[], faults: boolean): Case {
  const moves: Move[] = [];
  const names = inputs.map((input) => input.name);
  const argsFor = (operator: string) => OPERATORS[operator].args?.(dice);

  /** Adds the move if it can be made, and returns its name. */
  function add(operator: string, given = argsFor(operator)): string | undefined {
    const { arity = 1, after = [] } = OPERATORS[operator];
    // Two windows before one step get the same arguments, as `with` needs.
    const shared = after[0] ? argsFor(after[0]) : undefined;
    const prepared = after.map((before) => (before && dice.chance(0.7) ? add(before, shared) : undefined));
    // The letter keeps the order of the steps' ids apart from the order in which they are made.
    const name = `${dice.pick([...'pqrs'])}${moves.length}`;
    const anyName = () => dice.pick(dice.chance(0.55) ? names.slice(-1) : names);
    for (let tries = 0; tries < 4; tries++) {
      const from = Array.from({ length: arity }, (_, at) => prepared[at] ?? anyName());
      // A running result may skip the very row that a map would throw on.
      const skips = operator === 'map' && shapesOf({ inputs, moves })?.get(from[0])?.running;
      const manner = {
        salt: dice.between(0, 99),
        rude: dice.chance(0.5),
        faulty: faults && !skips && dice.chance(0.6),
      };
      const move = { name, operator, from, args: { ...given, ...manner } };
      if (!shapesOf({ inputs, moves: [...moves, move] })) continue;
      moves.push(move);
      names.push(name);
      return name;
    }
  }

  for (const length = dice.between(1, 10); moves.length < length; ) add(dice.pick(WEIGHTED));
  const isRead = (name: string) => moves.some((move) => move.from.includes(name));
  const shapes = shapesOf({ inputs, moves });
  const outputs = moves
    .filter((move) => !shapes?.get(move.name)?.mixed)
    .map((move) => move.name)
    .filter((name) => !isRead(name) || dice.chance(0.15));
  return pruned({ inputs, moves, outputs });
}

/** Without the moves and inputs that no output needs. */
export function pruned({ inputs, moves, outputs }: Case): Case {
  const needed = new Set(outputs);
  for (const move of moves.toReversed()) if (needed.has(move.name)) for (const name of move.from) needed.add(name);
  const isNeeded = ({ name }: { name: string }) => needed.has(name);
  return { inputs: inputs.filter(isNeeded), moves: moves.filter(isNeeded), outputs };
}

/** A row as an output shows it: all that a function can see of it, as JSON. */
export interface Shown {
  key: string;
  window: string;
  time: number;
  headers: string;
  value: string;
}

const show = (value: unknown, { key, window, time, headers }: any): Shown => ({
  key: text(key),
  window: text(window),
  time,
  headers: text(headers),
  value: text(value),
});

const TABLE_STAGES = ['toStream', 'changes', 'groupBy', 'joinTables', 'joinByForeignKey'];

const AnyKey = z.string();

/** Builds the case with `dsl`, which is the real one or the interpreter's. */
export function flowOf({ inputs, moves, outputs }: Case, dsl: any): Record<string, any> {
  const built = new Map<string, any>();
  // An input of tables is idle once it is caught up, and later steps then go on without what a table's stage still holds.
  const expires = moves.some(({ operator, args }: any) => operator === 'toTable' && args.ttl);
  const staged = moves.some(({ operator }) => TABLE_STAGES.includes(operator));
  for (const { name, timed, grace, keyed, arrival, padded } of inputs) {
    const order = arrival && grace === 0 ? { order: 'arrival' } : { grace };
    const idle = order.order || expires || (staged && grace > 0) ? 'forever' : undefined;
    const records = dsl.from(name, { idle, ...(timed && { time: 't', ...order }), ...(keyed && { key: AnyKey }) });
    built.set(name, padded ? records.filter((value: object) => 'n' in value) : records);
  }
  for (const { name, operator, from, args } of moves) {
    built.set(
      name,
      OPERATORS[operator].build(
        from.map((source) => built.get(source)),
        { ...args, name },
        dsl,
      ),
    );
  }
  const streamOf = (end: any) => ('changes' in end ? end.changes() : end);
  return Object.fromEntries(outputs.map((name) => [`out-${name}`, streamOf(built.get(name)).map(show)]));
}

export const logsOf = ({ inputs }: Case): Logs =>
  Object.fromEntries(inputs.map((each) => [each.name, each.partitions]));

export const expectedOf = (given: Case) =>
  interpret((dsl) => flowOf(given, dsl), logsOf(given), given.inputs.some(({ padded }) => padded) ? 20_000 : undefined);

/** What a run of the case must do with a record that a function throws on. */
export const onErrorOf = ({ moves }: Case) => (moves.some(({ args }: any) => args.faulty) ? 'reject' : 'stop');

/** With `faults`, some of its functions throw. */
export function randomCase(seed: number, faults = false): Case {
  const dice = diceOf(seed);
  for (;;) {
    const start = dice.pick([0, 0, -20, 1_700_000_000_000]);
    const names = dice.pick([['a'], ['b', 'a'], ['a', 'b'], ['b', 'c', 'a']]);
    const found = randomProgram(
      dice,
      names.map((name) => randomInput(dice, name, start)),
      faults,
    );
    try {
      expectedOf(found);
      if (found.outputs.length > 0) return found;
    } catch (error) {
      if (!(error instanceof TooManyRows)) throw error;
    }
  }
}

export function describeCase({ inputs, moves, outputs }: Case): string {
  const record = ({ key, value, headers }: Message) => `${key}@${value.t}=${value.n}${headers ? text(headers) : ''}`;
  return [
    ...inputs.flatMap(({ name, partitions, ...options }) => [
      `${name} = from(${text(options)})`,
      ...partitions.map((messages, index) => `  partition ${index}: ${messages.map(record).join(' ')}`),
    ]),
    ...moves.map(({ name, operator, from, args }) => `${name} = ${operator}(${from.join(', ')}) ${text(args)}`),
    `outputs: ${outputs.join(', ')}`,
  ].join('\n');
}
