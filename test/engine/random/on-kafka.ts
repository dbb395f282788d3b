// Runs a case on real topics: live with a restart that loses the state, and as a replay. Java's consumer judges.
// Before the restart, either one instance stops early, or two share the lanes and are stopped in mid-stream.
import { setTimeout as sleep } from 'node:timers/promises';
import { planOf } from '../../../src/dsl/pipeline.ts';
import { Probe } from '../../../src/engine/inspect/probe.ts';
import { start } from '../../../src/engine/launch/start.ts';
import { topologyOf } from '../../../src/engine/plan/topology.ts';
import { collectOutputs } from '../../../src/testing/collector.ts';
import { eventually } from '../../support/eventually.ts';
import { createTopic, kafkaBrokers, produce, readRows, uniqueName } from '../../support/kafka.ts';
import { type Case, onErrorOf } from './cases.ts';
import type { Dice } from './dice.ts';
import { pipelineOf } from './local.ts';
import { assertComplete, assertSound, assertTimely, type Written } from './verdict.ts';

/** Sends a share of each partition's records, between two fractions. */
async function send(topic: string, { partitions }: Case['inputs'][number], from: number, to: number): Promise<void> {
  const messages = partitions.flatMap((own, partition) =>
    own
      .slice(Math.floor(from * own.length), Math.floor(to * own.length))
      .map(({ key, value, headers }) => ({ partition, key: String(key), value: JSON.stringify(value), headers })),
  );
  if (messages.length > 0) await produce(topic, messages);
}

/** Two instances get the first records together, and one gets the rest while it takes over from the other. */
async function runInTwo(plan: any, live: any, dice: Dice, feed: (from: number, to: number) => Promise<void>) {
  const probes = [new Probe(), new Probe()];
  const options = { ...live, standby: dice.between(0, 1) };
  const both = probes.map((probe) => start('run', plan, { ...options, probe, batchSize: dice.pick([1, 3, 1000]) }));
  const shared = eventually(() => {
    if (!probes.every(({ runView }) => runView?.held().length)) throw new Error('The lanes were never shared.');
  });
  try {
    await Promise.race([shared, ...both.map(({ done }) => done)]);
    await feed(0, 0.7);
    await sleep(dice.pick([50, 300, 1000]));
    await both[0].stop();
    await feed(0.7, 1);
    await sleep(dice.pick([0, 1000]));
  } finally {
    await Promise.all(both.map((instance) => instance.stop()));
  }
}

export async function checkOnKafka(given: Case, dice: Dice, inTwo = false): Promise<void> {
  const plan = planOf(pipelineOf(given));
  const roles = topologyOf(plan).inputs;
  // A topic's records always have a time, and one that feeds all() must not be empty.
  const unfit = given.inputs.some(
    ({ name, timed, partitions }) => !timed || (roles.get(name)?.finite && partitions.flat().length === 0),
  );
  if (unfit) return;
  const [brokers, app] = [await kafkaBrokers(), uniqueName()];
  const inputs: Record<string, string> = {};
  // A table that is caught up holds nothing back, so the order of rows that reach it later is the clock's.
  const isLive = ({ name }: Case['inputs'][number]) =>
    inTwo && !roles.get(name)?.finite && !roles.get(name)?.tablesOnly;
  for (const input of given.inputs) {
    const topic = await createTopic(input.partitions.length, { name: `${app}-in-${input.name}` });
    inputs[input.name] = `kafka:${topic}`;
    if (!isLive(input)) await send(topic, input, 0, 1);
  }
  const feed = async (from: number, to: number) => {
    for (const input of given.inputs.filter(isLive)) await send(`${app}-in-${input.name}`, input, from, to);
  };

  const names = [...plan.outputs.keys()];
  const topics = Object.fromEntries(names.map((name) => [name, `kafka:${app}-${name}`]));
  const onError = onErrorOf(given);
  const live = {
    onError,
    brokers,
    app,
    inputs,
    outputs: topics,
    lanes: dice.between(inTwo ? 2 : 1, inTwo ? 5 : 3),
    idle: 'forever' as const,
  };
  if (inTwo && [...roles.values()].some(({ finite }) => !finite)) await runInTwo(plan, live, dice, feed);
  else await start('run', plan, { ...live, untilEnd: true, batchSize: dice.pick([1, 3]), maxBatches: 2 }).done;
  await start('run', plan, { ...live, untilEnd: true, batchSize: dice.pick([2, 7, 1000]) }).done;
  const written: Written = {};
  for (const name of names) written[name] = await readRows(`${app}-${name}`);
  assertSound(given, written);
  assertTimely(given, written);

  const { values, outputs } = collectOutputs(plan);
  await start('replay', plan, { brokers, app, inputs, outputs, onError }).done;
  assertComplete(given, Object.fromEntries(values), { asJson: true });
}
