// One chaos run: records trickle in while faults strike, and then the outputs are judged. The seed fixes the records
// and the order of the faults; the moments at which they strike are the machine's.
import { setTimeout as sleep } from 'node:timers/promises';
import { freePort, startCluster } from '../../scripts/kafka/cluster.js';
import { askJava } from '../../scripts/kafka/peer.js';
import { below, seeded } from '../../src/dsl/random.ts';
import { paidOrders } from '../oracles/paid-orders.ts';
import { startProxy } from '../support/kafka-proxy.ts';
import { CLUSTER_FAULTS, deal, FAULTS, type World } from './faults.ts';
import { Instance } from './instance.ts';
import { compare, type consoleRows } from './judge.ts';
import { byPartition, PARTITIONS, type Placed, workload } from './workload.ts';

export interface Scenario {
  seed: number;
  brokers: number;
  records: number;
  faults: number;
  /** Where the instances keep their state and their logs. */
  folder: string;
  read: typeof consoleRows;
  log(line: string): void;
}

const APP = 'chaos';
/** Long enough for most faults to meet instances that are at work again. */
const PAUSE = { least: 800, spread: 2500 };
const SENDS_PER_FAULT = 8;

/** The instances reach the brokers only through the proxies; the Java clients go round them. */
async function startProxiedCluster(nodes: number) {
  const ports: number[] = [];
  while (ports.length < nodes) ports.push(await freePort());
  const cluster = await startCluster({
    nodes,
    listeners: { PROXIED: 'PLAINTEXT' },
    config: ({ id, address }) => ({
      'advertised.listeners': `PLAINTEXT://${address},PROXIED://127.0.0.1:${ports[id - 1]}`,
      // The changelog is compacted while the run lasts.
      'log.segment.bytes': 2 ** 21,
      'log.cleaner.backoff.ms': 2000,
    }),
  });
  const proxies = await Promise.all(cluster.nodes.map((node) => startProxy(ports[node.id - 1], node.ports.PROXIED)));
  return { cluster, proxies };
}

async function send(brokers: string, placed: readonly Placed[]): Promise<void> {
  for (const topic of Object.keys(PARTITIONS)) {
    const own = placed.filter((each) => each.topic === topic);
    const messages = own.map(({ partition, value }) => ({ partition, value: JSON.stringify(value) }));
    await askJava({ action: 'produce', brokers, topic, messages });
  }
}

async function strike(world: World, placed: readonly Placed[], scenario: Scenario, check: () => void) {
  const random = seeded(scenario.seed + 1);
  const faults = { ...FAULTS, ...(scenario.brokers > 1 && CLUSTER_FAULTS) };
  const share = Math.ceil(placed.length / scenario.faults / SENDS_PER_FAULT);
  let sent = 0;
  for (const [index, name] of deal(Object.keys(faults), scenario.faults, random).entries()) {
    const pause = PAUSE.least + below(random, PAUSE.spread);
    const trickle = async (sends: number) => {
      for (; sends > 0; sends--) {
        sent += share;
        await Promise.all([send(world.cluster.brokers, placed.slice(sent - share, sent)), sleep(pause / 6)]);
      }
    };
    await trickle(SENDS_PER_FAULT - 3);
    scenario.log(`fault ${index + 1} of ${scenario.faults}: ${name}`);
    // The fault strikes while records are on their way.
    const fault = sleep(below(random, pause / 4)).then(() => faults[name](world, random));
    await Promise.all([trickle(3), fault]);
    check();
  }
}

export async function runScenario(scenario: Scenario) {
  const placed = workload(seeded(scenario.seed), scenario.records);
  const { cluster, proxies } = await startProxiedCluster(scenario.brokers);
  const { brokers } = cluster;
  const args = ['--brokers', proxies.map(({ address }) => address).join(), '--app', APP, '--idle', 'forever'];
  const [failures, lasting, everyInstance]: [string[], Promise<unknown>[], Instance[]] = [[], [], []];
  const check = () => {
    if (failures.length > 0) throw new Error(failures.join('\n'));
  };
  const world: World = {
    app: APP,
    cluster,
    proxies,
    instances: [],
    meanwhile: (work) => lasting.push(work),
    addInstance() {
      const name = `instance-${everyInstance.length + 1}`;
      const instance = new Instance(name, scenario.folder, args, (problem) => failures.push(problem));
      for (const list of [everyInstance, world.instances]) list.push(instance);
      void instance.start();
    },
  };
  const killAll = () => {
    for (const instance of everyInstance) void instance.stop('SIGKILL');
  };
  process.once('exit', killAll);
  try {
    for (const [topic, partitions] of Object.entries({ ...PARTITIONS, paid: 3, totals: 3 })) {
      await askJava({ action: 'create', brokers, topic, partitions });
    }
    for (let count = 0; count < 3; count++) world.addInstance();
    await strike(world, placed, scenario, check);
    await Promise.all(lasting);
    await Promise.all(world.instances.map((instance) => instance.stop('SIGTERM')));
    const paidDuringFaults = (await scenario.read(brokers, 'paid')).length;
    await Promise.all(world.instances.map((instance) => instance.start('--until-end')));
    check();

    const expected = paidOrders(byPartition(placed, 'orders'), byPartition(placed, 'payments'));
    const topics = ['paid', 'totals', `${APP}-late`];
    const [paid, totals, late] = await Promise.all(topics.map((topic) => scenario.read(brokers, topic)));
    const lateValues = late.map(({ value }) => value);
    return {
      /** How much of the work was done while faults struck, rather than in the calm after them. */
      shareDuringFaults: paidDuringFaults / expected.paid.length,
      outputs: {
        paid: compare(expected.paid, paid),
        totals: compare(expected.totals, totals),
        late: compare(expected.late, lateValues),
      },
    };
  } finally {
    process.off('exit', killAll);
    killAll();
    for (const proxy of proxies) proxy.close();
    await cluster.stop();
  }
}
