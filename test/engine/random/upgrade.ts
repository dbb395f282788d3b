// Runs one random pipeline on the first part of the logs, and upgrades it to a random edit of itself. What the new one
// gives for that part by itself, and then what it writes after the upgrade, must be all that the interpreter expects.
import { memoryLog } from '../../../src/connectors/memory-log.ts';
import { planOf } from '../../../src/dsl/pipeline.ts';
import { start } from '../../../src/engine/launch/start.ts';
import { stepsOf } from '../../../src/engine/plan/edits.ts';
import { topologyOf } from '../../../src/engine/plan/topology.ts';
import { type Case, expectedOf, onErrorOf, pruned, shapesOf } from './cases.ts';
import type { Dice } from './dice.ts';
import { Crash, CrashingBackend, fileOf, pipelineOf } from './local.ts';
import { OPERATORS } from './operators.ts';
import { assertComplete, type Written } from './verdict.ts';

/** The case with a move's arguments changed, a move taken out, one put in, or an output more or less. */
export function edited(given: Case, dice: Dice): Case {
  const { inputs, moves, outputs } = given;
  const move = dice.pick(moves);
  const replacing = (name: string, by: string) => (each: string) => (each === name ? by : each);
  const rewired = (list: Case['moves'], name: string, by: string) =>
    list.map((each) => ({ ...each, from: each.from.map(replacing(name, by)) }));
  const operator = dice.pick(['distinct', 'stateful', 'lastN', 'filter']);
  const added = { name: 'added', operator, from: [move.name], args: { ...OPERATORS[operator].args?.(dice), salt: 1 } };
  const at = moves.indexOf(move) + 1;
  const edits: Partial<Case>[] = [
    {
      moves: moves.map((each) =>
        each === move ? { ...move, args: { ...move.args, ...OPERATORS[move.operator].args?.(dice), salt: 100 } } : each,
      ),
    },
    {
      moves: rewired(
        moves.filter((each) => each !== move),
        move.name,
        move.from[0],
      ),
      outputs: [...new Set(outputs.map(replacing(move.name, move.from[0])))],
    },
    { moves: [...moves.slice(0, at), added, ...rewired(moves.slice(at), move.name, 'added')] },
    { moves: [...moves, added], outputs: [...outputs, 'added'] },
    { outputs: outputs.length > 1 ? outputs.slice(1) : outputs },
  ];
  const candidate = { ...pruned({ ...given, ...dice.pick(edits) }), inputs };
  const shapes = shapesOf(candidate);
  try {
    if (!shapes || candidate.outputs.some((name) => shapes.get(name)?.mixed)) return given;
    expectedOf(candidate);
    planOf(pipelineOf(candidate));
    return candidate;
  } catch {
    return given;
  }
}

/** The engine can't see into closures, so the steps from a changed function on are named, as a user would. */
export function toRebuild(before: Case, after: Case, timeless: Set<string>): string[] {
  const changed = new Set<string>();
  const chancy = ['sample', 'randomSplit', 'spread'];
  const drawsOf = ({ moves }: Case) =>
    String(moves.filter(({ operator }) => chancy.includes(operator)).map(({ name }) => name));
  for (const move of after.moves) {
    const same = JSON.stringify(move) === JSON.stringify(before.moves.find(({ name }) => name === move.name));
    const redrawn = chancy.includes(move.operator) && drawsOf(before) !== drawsOf(after);
    // What follows a running result decides whether it has late records.
    const running = shapesOf(after)?.get(move.name)?.running && JSON.stringify(before) !== JSON.stringify(after);
    if (!same || redrawn || running || move.from.some((name) => changed.has(name))) changed.add(move.name);
  }
  const ids = stepsOf(topologyOf(planOf(pipelineOf(after)), { timeless })).map(([id]) => id.split('/')[0]);
  const isChanged = (id: string) =>
    after.moves.some(({ name }) => id.startsWith(name)) ? changed.has(id.split('-')[0]) : changed.size > 0;
  return [...new Set(ids.filter(isChanged))];
}

export async function checkUpgraded(given: Case, dice: Dice): Promise<void> {
  // Which records wait behind another in `apply` depends on how its partitions were interleaved, so each gets a lane.
  const applies = given.moves.some(({ operator }) => operator === 'apply');
  if (given.moves.length === 0 || (applies && given.moves.some(({ operator }) => /merge/.test(operator)))) return;
  // With every input as an output too, both read them all.
  const whole = (each: Case) => ({
    ...each,
    outputs: [...new Set([...each.outputs, ...given.inputs.map(({ name }) => name)])],
  });
  const [before, after] = [whole(edited(given, dice)), whole(given)];
  const cut = given.inputs.map(({ partitions }) =>
    partitions.map((messages) => messages.slice(0, dice.between(0, messages.length))),
  );
  const [lanes, onError] = [
    applies ? 3 : dice.between(1, 3),
    [before, after].some((each) => onErrorOf(each) === 'reject') ? ('reject' as const) : ('stop' as const),
  ];

  async function run(which: Case, backend: CrashingBackend, written: Written, pauses: boolean, options: object = {}) {
    const plan = planOf(pipelineOf(which));
    const names = [...plan.outputs.keys(), 'late'];
    for (const name of names) written[name] ??= [];
    const outputs = Object.fromEntries(names.map((name) => [name, fileOf(written[name])]));
    const inputs = Object.fromEntries(
      given.inputs.map(({ name, partitions }, at) => [
        name,
        memoryLog(name, pauses ? cut[at] : partitions, { pauses }),
      ]),
    );
    const settings = {
      lanes,
      onError,
      batchSize: dice.pick([1, 3, 1000]),
      batchInterval: '1h',
      idle: 'forever',
    } as const;
    try {
      await start('run', plan, { inputs, outputs, backend, ...settings, ...options }).done;
    } catch (error) {
      if (!(error instanceof Crash)) throw error;
      await run(which, backend, written, pauses, options);
    }
  }

  const [backend, written, alone]: [CrashingBackend, Written, Written] = [new CrashingBackend(), {}, {}];
  await run(after, new CrashingBackend(), alone, true);
  await run(before, backend, written, true);
  const lengths = Object.fromEntries(Object.entries(written).map(([name, rows]) => [name, rows.length]));
  const timeless = new Set(given.inputs.filter(({ timed }) => !timed).map(({ name }) => name));
  backend.crashes = () => dice.chance(0.03);
  const upgrade = { upgrade: true, lanes: dice.between(1, 4), rebuild: toRebuild(before, after, timeless) };
  await run(after, backend, written, false, upgrade);
  const joined = Object.entries(alone).map(([name, rows]) => [
    name,
    [...rows, ...written[name].slice(lengths[name] ?? 0)],
  ]);
  assertComplete(after, Object.fromEntries(joined));
}
