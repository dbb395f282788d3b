// Runs a case on real topics: live with a restart that loses the state, and as a replay. Java's consumer judges.
import { planOf } from '../../../src/dsl/pipeline.ts';
import { start } from '../../../src/engine/launch/start.ts';
import { topologyOf } from '../../../src/engine/plan/topology.ts';
import { collectOutputs } from '../../../src/testing/collector.ts';
import { createTopic, kafkaBrokers, produce, readRows, uniqueName } from '../../support/kafka.ts';
import { type Case, onErrorOf } from './cases.ts';
import type { Dice } from './dice.ts';
import { pipelineOf } from './local.ts';
import { assertComplete, assertSound, assertTimely, type Written } from './verdict.ts';

async function topicOf({ partitions }: Case['inputs'][number]): Promise<string> {
  const topic = await createTopic(partitions.length);
  const messages = partitions.flatMap((own, partition) =>
    own.map(({ key, value, headers }) => ({ partition, key: String(key), value: JSON.stringify(value), headers })),
  );
  await produce(topic, messages);
  return `kafka:${topic}`;
}

export async function checkOnKafka(given: Case, dice: Dice): Promise<void> {
  const plan = planOf(pipelineOf(given));
  const roles = topologyOf(plan).inputs;
  // A topic's records always have a time, and one that feeds all() must not be empty.
  const unfit = given.inputs.some(
    ({ name, timed, partitions }) => !timed || (roles.get(name)?.finite && partitions.flat().length === 0),
  );
  if (unfit) return;
  const [brokers, app] = [await kafkaBrokers(), uniqueName()];
  const inputs: Record<string, string> = {};
  for (const input of given.inputs) inputs[input.name] = await topicOf(input);

  const names = [...plan.outputs.keys()];
  const topics = Object.fromEntries(names.map((name) => [name, `kafka:${app}-${name}`]));
  const onError = onErrorOf(given);
  const live = { onError, brokers, app, inputs, outputs: topics, lanes: dice.between(1, 3), idle: 'forever' as const };
  await start('run', plan, { ...live, untilEnd: true, batchSize: dice.pick([1, 3]), maxBatches: 2 }).done;
  await start('run', plan, { ...live, untilEnd: true, batchSize: dice.pick([2, 7, 1000]) }).done;
  const written: Written = {};
  for (const name of names) written[name] = await readRows(`${app}-${name}`);
  assertSound(given, written);
  assertTimely(given, written);

  const { values, outputs } = collectOutputs(plan);
  await start('replay', plan, { brokers, app, inputs, outputs, onError }).done;
  assertComplete(given, Object.fromEntries(values), { asJson: true });
}
