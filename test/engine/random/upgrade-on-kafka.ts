// Stops a random pipeline at a random place in real topics, and upgrades it to an edit whose rebuild reads only recent
// history. What the new one gives up to there by itself, and then what it writes, must be what the interpreter expects.
import type { Kafka } from '../../../src/connectors/kafka/index.ts';
import { planOf } from '../../../src/dsl/pipeline.ts';
import { start } from '../../../src/engine/launch/start.ts';
import { stepsOf } from '../../../src/engine/plan/edits.ts';
import { topologyOf } from '../../../src/engine/plan/topology.ts';
import { upgradePlan } from '../../../src/engine/upgrade/plan.ts';
import { readMessages } from '../../connectors/kafka/client.ts';
import { type Message, TooManyRows } from '../../oracles/interpreter/index.ts';
import { uniqueName } from '../../support/kafka.ts';
import { type Case, expectedOf, type Input, onErrorOf } from './cases.ts';
import type { Dice } from './dice.ts';
import { pipelineOf } from './local.ts';
import { edited, toRebuild } from './upgrade.ts';
import { assertCurrent, assertSound, assertTimely, type Written } from './verdict.ts';

const EPOCH = 1_700_000_000_000;
/** Each partition covers this many milliseconds, a multiple of what most steps reach. */
const SPAN = 100;
/** The search for a time stops up to 64 records early, which would hide a reach that is too short. */
const PADDING = 15;

/** Repeats each partition's records up to `SPAN`, pads them, and ends with a time that lets their results out. */
function lengthened(input: Input): Input {
  const partitions = input.partitions.map((messages) => {
    const times = messages.map(({ value }) => value.t);
    const least = Math.min(...times);
    const period = Math.max(Math.max(...times) - least + 1, 2 * messages.length);
    const long: Message[] = [];
    for (let shift = 0; shift < SPAN && messages.length > 0; shift += period) {
      for (const { key, value } of messages) {
        const t = EPOCH + shift + value.t - least;
        long.push({ key, value: { ...value, t } }, ...Array(PADDING).fill({ key: 'a', value: { t } }));
      }
    }
    return [...long, { key: 'a', value: { t: EPOCH + 100 * SPAN } }];
  });
  return { ...input, padded: true, partitions };
}

const topologyFor = (given: Case) => topologyOf(planOf(pipelineOf(given)));

/** A pipeline to upgrade from, and the steps to name in `rebuild`, such that some history is left unread. */
function earlierOf(after: Case, dice: Dice) {
  const topology = topologyFor(after);
  for (let tries = 0; tries < 10; tries++) {
    const before = edited(after, dice);
    const former = topologyFor(before);
    if (former.inputs.size < topology.inputs.size) continue;
    const rebuild = toRebuild(before, after, new Set());
    const { history } = upgradePlan(topology, { stored: stepsOf(former), rebuild });
    if ([...history.values()].some((back) => back < Infinity)) return { before, rebuild };
  }
}

async function send(kafka: Kafka, topic: string, partitions: Message[][]): Promise<void> {
  const outbox = kafka.outbox();
  const box = await outbox.topic(topic);
  for (const [partition, messages] of partitions.entries())
    for (const { key, value } of messages) box.add(partition, String(key), JSON.stringify(value), value.t);
  await (await kafka.idempotentWriter()).send(outbox);
}

export async function checkUpgradedOnKafka(
  { kafka, brokers }: { kafka: Kafka; brokers: string },
  given: Case,
  dice: Dice,
): Promise<void> {
  // Which records wait behind another in `apply` depends on how its partitions were interleaved, so each gets a lane.
  const applies = given.moves.some(({ operator }) => operator === 'apply');
  if (given.moves.length === 0 || (applies && given.moves.some(({ operator }) => /merge/.test(operator)))) return;
  const pair = given.inputs.every(({ timed }) => timed) && earlierOf(given, dice);
  if (!pair) return;
  const inputs = given.inputs.map(lengthened);
  const [before, after] = [pair.before, given].map((each) => ({ ...each, inputs }));
  try {
    expectedOf(after);
  } catch (error) {
    if (error instanceof TooManyRows) return;
    throw error;
  }

  const app = uniqueName();
  // An input of all() ends at the first start, and a table that is caught up holds nothing back.
  const isWhole = (name: string) =>
    [before, after].map((each) => topologyFor(each).inputs.get(name)).some((role) => role?.finite || role?.tablesOnly);
  const share = dice.between(40, 90);
  const cut = inputs.map(({ name, partitions }) =>
    partitions.map(({ length }) =>
      isWhole(name) ? length : Math.floor((length * (share + dice.between(-20, 9))) / 100),
    ),
  );
  const sendAll = (part: (messages: Message[], at: number) => Message[]) =>
    Promise.all(
      inputs.map(({ name, partitions }, at) =>
        send(
          kafka,
          `${app}.${name}`,
          partitions.map((messages, index) => part(messages, cut[at][index])),
        ),
      ),
    );
  const onError = [before, after].some((each) => onErrorOf(each) === 'reject') ? 'reject' : 'stop';
  const lanes = applies ? 3 : dice.between(1, 3);

  async function run(which: Case, id: string, options: object = {}): Promise<Written> {
    const plan = planOf(pipelineOf(which));
    const names = [...plan.outputs.keys()];
    await Promise.all(names.map((name) => kafka.admin.createTopic(`${id}.${name}`, { partitions: 1 })));
    await start('run', plan, {
      brokers,
      app: id,
      inputs: Object.fromEntries(inputs.map(({ name }) => [name, `kafka:${app}.${name}`])),
      outputs: Object.fromEntries(names.map((name) => [name, `kafka:${id}.${name}`])),
      lanes,
      onError,
      idle: 'forever',
      untilEnd: true,
      ...options,
    }).done;
    const written: Written = {};
    for (const name of names)
      written[name] = (await readMessages(kafka, `${id}.${name}`)).map(({ value }) => JSON.parse(value as string));
    return written;
  }

  for (const { name, partitions } of inputs)
    await kafka.admin.createTopic(`${app}.${name}`, {
      partitions: partitions.length,
      config: { 'retention.ms': '-1' },
    });
  await sendAll((messages, at) => messages.slice(0, at));
  const [old, alone] = await Promise.all([run(before, app), run(after, `${app}-alone`)]);
  await sendAll((messages, at) => messages.slice(at));
  const all = await run(after, app, { upgrade: true, rebuild: pair.rebuild, lanes: dice.between(1, 3) });
  const joined = Object.fromEntries(
    Object.entries(alone).map(([name, rows]) => [name, [...rows, ...all[name].slice(old[name]?.length ?? 0)]]),
  );
  assertSound(after, joined);
  assertTimely(after, joined);
  assertCurrent(after, joined);
}
