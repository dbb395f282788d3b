// What `why` names, against the records that the naive interpreter used.
import assert from 'node:assert/strict';
import { from, pipeline } from 'thalweg';
import { describe, test } from 'vitest';
import { History } from '../../../src/backtest/history.ts';
import { explainRow } from '../../../src/backtest/why/backward.ts';
import { explainRecord } from '../../../src/backtest/why/forward.ts';
import { spellPosition } from '../../../src/backtest/why/records.ts';
import { ALL_TIMES, type Replays } from '../../../src/backtest/why/replays.ts';
import { ancestorsOf } from '../../../src/backtest/why/sources.ts';
import { isRecord } from '../../../src/backtest/why/steps.ts';
import type { Traced } from '../../../src/backtest/why/traced-operator.ts';
import { withReplays } from '../../../src/backtest/why/why.ts';
import { memoryLog } from '../../../src/connectors/memory-log.ts';
import { planOf } from '../../../src/dsl/pipeline.ts';
import { type Case, expectedOf, onErrorOf } from '../../engine/random/cases.ts';
import type { Dice } from '../../engine/random/dice.ts';
import { text } from '../../engine/random/functions.ts';
import { pipelineOf } from '../../engine/random/local.ts';
import { testRandomCases } from '../../engine/random/property.ts';
import type { Expected } from '../../oracles/interpreter/index.ts';
import type { Row } from '../../oracles/interpreter/rows.ts';
import { LONG } from '../../support/long.ts';

const line = (value: unknown, used: readonly string[]) => `${text(value)} ← ${used.toSorted().join(' ')}`;
const lineOf = ({ value, used }: Row) => line(value, used);

/** Of a running result that may skip rows, only the last of each key and window is promised. */
const promised = <T extends { value: any }>(rows: T[], skips: boolean): T[] =>
  skips ? [...new Map(rows.map((row) => [row.value.key + row.value.window, row])).values()] : rows;

async function checkEveryRow(replays: Replays, { rows, skips }: Expected): Promise<void> {
  const found: Traced[] = [];
  await replays.trace(ALL_TIMES, { follows: () => true, onOutput: (row) => found.push(row) });
  const named = (row: Traced) => [...ancestorsOf([row])].filter(isRecord).map(spellPosition);
  assert.deepEqual(
    promised(found, skips)
      .map((row) => line(row.value, named(row)))
      .sort(),
    promised(rows, skips).map(lineOf).sort(),
  );
}

/** The rows that `--key` and `--at` may mean. */
function meant(rows: Row[], at: number): Row[] {
  const holding = rows.filter(({ window }) => window && window.start <= at && at < window.end);
  const before = (holding.length > 0 ? holding : rows).filter(({ time }) => time <= at);
  const time = before.length > 0 ? before.at(-1)?.time : holding.at(0)?.time;
  return (holding.length > 0 ? holding : rows).filter((row) => row.time === time);
}

/** This replays only a part, and traces only one key. */
async function checkOneRow(replays: Replays, { rows, skips }: Expected, dice: Dice): Promise<void> {
  if (rows.length === 0) return;
  const { key, time } = dice.pick(rows);
  const at = skips ? undefined : time + dice.pick([0, 0, 1, -1, 7, 1e6]);
  const own = promised(rows, skips).filter((row) => text(row.key) === text(key));
  const fitting = meant(own, at ?? Infinity);
  const answer = await explainRow(replays, { wants: (each) => text(each) === text(key), at });
  const question = `the key ${text(key)} at ${at}`;
  if (typeof answer === 'number') return assert.deepEqual(fitting.map(lineOf), [], question);
  const given = line(answer.row, answer.records.map(spellPosition));
  assert.ok(
    fitting.map(lineOf).includes(given),
    `For ${question}: ${given}\nis none of\n${fitting.map(lineOf).join('\n')}`,
  );
}

async function checkOneRecord(replays: Replays, { rows, skips }: Expected, given: Case, dice: Dice): Promise<void> {
  const positions = given.inputs
    .filter(({ name }) => replays.job.topology.inputs.has(name))
    .flatMap(({ name: input, partitions }) =>
      partitions.flatMap((messages, partition) => messages.map((_, offset) => ({ input, partition, offset }))),
    );
  if (positions.length === 0) return;
  const position = dice.pick(positions);
  const [answer] = await explainRecord(replays, position);
  const last = skips || replays.running.length > 0;
  const shown = (each: { value: unknown }[]) => each.map(({ value }) => text(value)).sort();
  const expected = promised(
    rows.filter(({ used }) => used.includes(spellPosition(position))),
    last,
  );
  assert.deepEqual(shown([...answer.rows]), shown(expected), `The rows of ${spellPosition(position)}`);
  assert.ok(answer.rows.length + answer.outcomes.length > 0, `Nothing is said of ${spellPosition(position)}.`);
}

async function check(given: Case, dice: Dice): Promise<void> {
  for (const output of given.outputs) {
    // Whether a running result drops late records depends on what else is computed.
    const alone = { ...given, outputs: [output] };
    const [name, plan] = [`out-${output}`, planOf(pipelineOf(alone))];
    const expected = expectedOf(alone).outputs[name];
    const inputs = given.inputs.filter(({ name }) => plan.inputs.has(name));
    const options = {
      inputs: Object.fromEntries(inputs.map(({ name, partitions }) => [name, memoryLog(name, partitions)])),
      onError: onErrorOf(given),
      batchSize: dice.pick([2, 7, 1000, 1000]),
    } as const;
    await withReplays(plan, name, options, new History({}), async (replays) => {
      await checkEveryRow(replays, expected);
      await checkOneRow(replays, expected, dice);
      await checkOneRecord(replays, expected, given, dice);
    });
  }
}

describe('the records that why names', () => testRandomCases(check, { first: 50_000, cases: LONG ? 5000 : 100 }));

test('a value of an index is part of the answer to a late query of an earlier time', async () => {
  const counter = {
    create: () => 0,
    add: (n: number) => n + 1,
    remove: (n: number) => n - 1,
    answer: (n: number) => n,
  };
  const timed = (name: string) => from<{ ts: number }>(name, { time: 'ts' });
  const flow = () => ({ out: timed('values').index(counter, { keep: 10 }).ask(timed('queries')) });
  const inputs = { values: [{ ts: 15 }], queries: [{ ts: 17 }, { ts: 8 }] };
  await withReplays(planOf(pipeline({ name: 'asking', flow })), 'out', { inputs }, new History({}), async (replays) => {
    const [{ rows }] = await explainRecord(replays, { input: 'values', partition: 0, offset: 0 });
    assert.deepEqual(rows.map(({ time }) => time).sort(), [17, 8]);
  });
});
