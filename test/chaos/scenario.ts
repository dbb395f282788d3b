// One chaos run: records trickle in while faults strike, and then the outputs are judged. The seed fixes the records
// and the order of the faults; the moments at which they strike are the machine's.
import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { freePort, startCluster } from '../../scripts/kafka/cluster.js';
import { below, seeded } from '../../src/base/random.ts';
import { connectKafka, type Kafka } from '../../src/connectors/kafka/index.ts';
import { paidOrders } from '../oracles/paid-orders.ts';
import { eventually } from '../support/eventually.ts';
import { startProxy } from '../support/kafka-proxy.ts';
import { CLUSTER_FAULTS, deal, FAULTS, type World } from './faults.ts';
import { Instance } from './instance.ts';
import { compare, consumerRows } from './judge.ts';
import { Supply } from './supply.ts';
import { PARTITIONS, workload } from './workload.ts';

export interface Scenario {
  seed: number;
  brokers: number;
  records: number;
  faults: number;
  /** Where the instances keep their state and their logs. */
  folder: string;
  log(line: string): void;
}

const APP = 'chaos';
const PIPELINE = fileURLToPath(new URL('pipeline.ts', import.meta.url));
const SENDS_PER_FAULT = 4;
const SEND_EVERY = 100;
/** Some lanes may be down while the next faults strike, but not for good. */
const MOST_SHARES_BEHIND = 8;

/** The instances reach the brokers only through the proxies; the other clients go round them. */
async function startProxiedCluster(nodes: number) {
  const ports: number[] = [];
  while (ports.length < nodes) ports.push(await freePort());
  const cluster = await startCluster({
    nodes,
    separateController: nodes > 1,
    heap: '512m',
    listeners: { PROXIED: 'PLAINTEXT' },
    config: ({ id, address }) => ({
      'advertised.listeners': `PLAINTEXT://${address},PROXIED://127.0.0.1:${ports[id - 1]}`,
      'log.cleaner.backoff.ms': 2000,
      'broker.session.timeout.ms': 4000,
      'broker.heartbeat.interval.ms': 500,
      'quota.window.num': 2,
    }),
  });
  const proxies = await Promise.all(cluster.nodes.map((node) => startProxy(ports[node.id - 1], node.ports.PROXIED)));
  return { cluster, proxies };
}

async function createTopics({ admin }: Kafka): Promise<void> {
  for (const [topic, partitions] of Object.entries({ ...PARTITIONS, paid: 3, totals: 3 })) {
    await admin.createTopic(topic, { partitions });
  }
  // So that the changelog is compacted, and its tombstones are removed, while the run lasts.
  const eager = { 'segment.bytes': 2 ** 20, 'min.cleanable.dirty.ratio': 0.2, 'delete.retention.ms': 120_000 };
  const config = { 'cleanup.policy': 'compact', ...eager };
  await admin.createTopic(`${APP}-changelog`, { partitions: PARTITIONS.orders, config });
}

/** Each fault waits until the application is at work again, so that a slow machine does not make the run an easy one. */
async function strike(world: World, scenario: Scenario, check: () => void) {
  const { supply } = world;
  const random = seeded(scenario.seed + 1);
  const faults = { ...FAULTS, ...(scenario.brokers > 1 && CLUSTER_FAULTS) };
  const share = Math.ceil(scenario.records / scenario.faults);
  const trickle = async (sends: number) => {
    for (; sends > 0; sends--) await Promise.all([supply.send(Math.floor(share / SENDS_PER_FAULT)), sleep(SEND_EVERY)]);
  };
  const dealt = deal(faults, scenario.faults, random);
  for (const [index, name] of dealt.entries()) {
    const [before, sentBefore] = [await supply.committed(), supply.sent];
    await trickle(1);
    await supply.reach(Math.max(before + 1, sentBefore - MOST_SHARES_BEHIND * share), check);
    scenario.log(`fault ${index + 1} of ${scenario.faults}: ${name}`);
    // The fault strikes while records are on their way.
    const fault = sleep(below(random, 2 * SEND_EVERY)).then(() => faults[name].strike(world, random));
    await Promise.all([trickle(SENDS_PER_FAULT - 1), fault]);
    check();
  }
  return Object.fromEntries(Object.keys(faults).map((name) => [name, dealt.filter((each) => each === name).length]));
}

/** A reader of committed rows stops at an open transaction, and what stands behind that would count as lost. */
const awaitSettled = ({ admin }: Kafka, topic: string) =>
  eventually(async () => {
    const [stable, high] = [await admin.offsets(topic, 'stable'), await admin.offsets(topic, 'high')];
    assert.deepEqual(stable, high, `A transaction in ${topic} is still open, at ${stable} of the offsets ${high}.`);
  });

export async function runScenario(scenario: Scenario) {
  const planned = workload(seeded(scenario.seed), scenario.records);
  const { cluster, proxies } = await startProxiedCluster(scenario.brokers);
  const { brokers } = cluster;
  const kafka = await connectKafka({ brokers }, { clientId: 'supply' });
  const supply = new Supply(kafka, APP, planned);
  const args = [PIPELINE, '--brokers', proxies.map(({ address }) => address).join(), '--app', APP, '--idle', 'forever'];
  const [failures, lasting, everyInstance]: [string[], Promise<unknown>[], Instance[]] = [[], [], []];
  const check = () => {
    if (failures.length > 0) throw new Error(failures.join('\n'));
  };
  const world: World = {
    app: APP,
    cluster,
    proxies,
    instances: [],
    supply,
    brokersWell: Promise.resolve(),
    meanwhile: (work) => lasting.push(work.catch((error) => failures.push(`A fault failed: ${error.stack}`))),
    addInstance() {
      const name = `instance-${everyInstance.length + 1}`;
      const standby = everyInstance.length % 3 < 2 ? ['--standby', '1'] : [];
      const instance = new Instance(name, scenario.folder, [...args, ...standby], (problem) => failures.push(problem));
      for (const list of [everyInstance, world.instances]) list.push(instance);
      void instance.start();
    },
  };
  const killAll = () => {
    for (const instance of everyInstance) void instance.stop('SIGKILL');
  };
  process.once('exit', killAll);
  try {
    await createTopics(kafka);
    for (let count = 0; count < 3; count++) world.addInstance();
    const faults = await strike(world, scenario, check);
    const shareDuringFaults = (await supply.committed()) / planned.length;
    await Promise.all(lasting);
    await supply.finish();
    await Promise.all(world.instances.map((instance) => instance.stop('SIGTERM')));
    await Promise.all(world.instances.map((instance) => instance.start('--until-end')));
    check();

    const expected = paidOrders(supply.logs.orders, supply.logs.payments);
    const topics = ['paid', 'totals', `${APP}-late`];
    await Promise.all(topics.map((topic) => awaitSettled(kafka, topic)));
    const [paid, totals, late] = await Promise.all(topics.map((topic) => consumerRows(brokers, topic)));
    const lateValues = late.map(({ value }) => value);
    return {
      faults,
      /** How much of the work was done while faults struck, rather than in the calm after them. */
      shareDuringFaults,
      outputs: {
        paid: compare(expected.paid, paid),
        totals: compare(expected.totals, totals),
        late: compare(expected.late, lateValues),
      },
    };
  } finally {
    process.off('exit', killAll);
    killAll();
    await kafka.close();
    for (const proxy of proxies) proxy.close();
    await cluster.stop();
  }
}
