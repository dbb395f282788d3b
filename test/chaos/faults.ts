import { cpSync, existsSync, readdirSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Cluster, Node } from '../../scripts/kafka/cluster.js';
import { askJava } from '../../scripts/kafka/peer.js';
import { below, type Random } from '../../src/base/random.ts';
import type { BrokerProxy } from '../support/kafka-proxy.ts';
import type { Instance } from './instance.ts';
import type { Supply } from './supply.ts';

export interface World {
  readonly app: string;
  readonly cluster: Cluster;
  readonly proxies: readonly BrokerProxy[];
  readonly instances: Instance[];
  readonly supply: Supply;
  /** The end of the last fault of the brokers. They suffer one at a time, so that two replicas are always left. */
  brokersWell: Promise<unknown>;
  addInstance(): void;
  /** Lets a fault go on while the next ones strike. */
  meanwhile(work: Promise<unknown>): void;
}

type Strike = (world: World, random: Random) => Promise<unknown>;

export interface Fault {
  /** How many of a long run's deck are this fault. Those that cost a JVM's start, or a time-out, have few. */
  readonly cards: number;
  readonly strike: Strike;
}

/** The group's session time-out is 7 s. */
const FROZEN_MILLIS = 8000;
const MOST_PARTITIONS = 12;
const remove = (folder: string) => rmSync(folder, { recursive: true, force: true });
const pick = <T>(items: readonly T[], random: Random) => items[below(random, items.length)];

function onInstance(strike: (instance: Instance, world: World, random: Random) => Promise<unknown>): Strike {
  return async (world, random) => {
    while (world.instances.every(({ busy }) => busy)) await sleep(200);
    const free = world.instances.filter(({ busy }) => !busy);
    await strike(pick(free, random), world, random);
  };
}

/** It starts once the brokers are over the last one, and the next faults strike while it lasts. */
function onBrokers(strike: Strike): Strike {
  return async (world, random) => {
    await world.brokersWell;
    world.brokersWell = strike(world, random);
    world.meanwhile(world.brokersWell);
  };
}

async function killAnd(instance: Instance, change: () => void = () => {}): Promise<void> {
  await instance.stop('SIGKILL');
  change();
  void instance.start();
}

function freeze(millis: (random: Random) => number): Strike {
  return onInstance(async (instance, world, random) => {
    instance.busy = true;
    instance.signal('SIGSTOP');
    const thaw = () => {
      instance.signal('SIGCONT');
      instance.busy = false;
    };
    world.meanwhile(sleep(millis(random)).then(thaw));
  });
}

async function retire(instance: Instance, world: World): Promise<void> {
  world.instances.splice(world.instances.indexOf(instance), 1);
  world.meanwhile(instance.stop('SIGTERM'));
}

/** What a disk or a power cut does to a file: a byte changes, a stretch turns to zeros, its end or all of it is lost. */
function damage(folder: string, random: Random) {
  const paths = existsSync(folder)
    ? readdirSync(folder, { recursive: true }).map((name) => join(folder, String(name)))
    : [];
  const files = paths.filter((path) => statSync(path).isFile() && statSync(path).size > 0).sort();
  for (let left = Math.min(3, files.length); left > 0; left--) {
    const [path] = files.splice(below(random, files.length), 1);
    const bytes = readFileSync(path);
    const at = below(random, bytes.length);
    const harms = [
      () => writeFileSync(path, bytes.fill(bytes[at] ^ (1 << below(random, 8)), at, at + 1)),
      () => writeFileSync(path, bytes.fill(0, at, Math.min(at + 4096, bytes.length))),
      () => writeFileSync(path, bytes.subarray(0, at)),
      () => rmSync(path),
    ];
    pick(harms, random)();
  }
}

const QUOTAS = [
  (random: Random) => ({ producer_byte_rate: 10_000 + below(random, 40_000) }),
  (random: Random) => ({ consumer_byte_rate: 10_000 + below(random, 40_000) }),
  (random: Random) => ({ request_percentage: 1 + below(random, 3) }),
];

async function setQuota(world: World, random: Random) {
  const set = (quota: object) =>
    askJava({ action: 'quota', brokers: world.cluster.brokers, clientId: 'thalweg', quota });
  const quota = pick(QUOTAS, random)(random);
  await set(quota);
  await sleep(1000 + below(random, 1500));
  await set({ [Object.keys(quota)[0]]: null });
}

/** An input gains one, or an output once the inputs have enough. */
async function addPartition({ cluster: { brokers }, supply }: World, random: Random) {
  const topic = pick(['orders', 'payments'] as const, random);
  const partitions = supply.logs[topic].length + 1;
  if (partitions > MOST_PARTITIONS) return askJava({ action: 'grow', brokers, topic: 'paid' });
  await askJava({ action: 'grow', brokers, topic, partitions });
  return supply.usePartition(topic);
}

/**
 * A lone Kafka 4.4 that stops between answering a commit and writing its markers may never write them. No client can
 * mend that, so it gets a moment to finish. Transactions that are still open are left as they are.
 */
async function restartBroker({ cluster: { nodes }, proxies }: World, random: Random) {
  const [node, signal] = [pick(nodes, random), pick(['SIGKILL', 'SIGTERM'] as const, random)];
  if (nodes.length > 1) return node.restart(signal);
  await proxies[0].shutDuring(() => sleep(2000).then(() => node.stop(signal)));
  await node.start();
}

async function coordinator({ cluster, app }: World, of: 'group' | 'transaction'): Promise<Node> {
  const request = { action: 'coordinators', brokers: cluster.brokers, group: app, transaction: `${app}-0` } as const;
  return cluster.nodes[(await askJava<Record<string, number>>(request))[of] - 1];
}

const faultsOf = (table: Record<string, [cards: number, strike: Strike]>): Record<string, Fault> =>
  Object.fromEntries(Object.entries(table).map(([name, [cards, strike]]) => [name, { cards, strike }]));

export const FAULTS = faultsOf({
  SIGKILL: [5, onInstance((instance) => killAnd(instance))],
  'SIGSTOP for a moment': [14, freeze((random) => 200 + below(random, 1200))],
  'SIGSTOP past the time-out': [2, freeze((random) => FROZEN_MILLIS + below(random, 3000))],
  'state deleted': [2, onInstance((instance) => killAnd(instance, () => remove(instance.state)))],
  'state damaged': [4, onInstance((instance, _, random) => killAnd(instance, () => damage(instance.state, random)))],
  'state made stale': [
    1,
    onInstance(async (instance) => {
      const copy = `${instance.state}.old`;
      if (!existsSync(copy)) {
        await killAnd(instance, () => existsSync(instance.state) && cpSync(instance.state, copy, { recursive: true }));
        await sleep(2000);
      }
      await killAnd(instance, () => {
        remove(instance.state);
        if (existsSync(copy)) renameSync(copy, instance.state);
      });
    }),
  ],
  'instance added': [
    2,
    onInstance(async (instance, world) => {
      if (world.instances.length > 3) await retire(instance, world);
      world.addInstance();
    }),
  ],
  'instance removed': [
    2,
    onInstance(async (instance, world) => {
      if (world.instances.length < 3) world.addInstance();
      await retire(instance, world);
    }),
  ],
  'broker restarted': [1, onBrokers(restartBroker)],
  'quota set': [5, onBrokers(setQuota)],
  'partition added': [3, onBrokers(addPartition)],
  'connections cut': [
    22,
    async ({ proxies }) => {
      for (const proxy of proxies) proxy.cut();
    },
  ],
  'answers lost': [20, ({ proxies }) => Promise.all(proxies.map((proxy) => proxy.loseAnswers(250)))],
  'requests delivered late': [
    17,
    async (world, random) => {
      const delay = 200 + below(random, 2500);
      world.meanwhile(Promise.all(world.proxies.map((proxy) => proxy.deliverLate(250, delay))));
    },
  ],
});

/** These need several brokers. The leaders that move include those of the coordinators' own topics. */
export const CLUSTER_FAULTS = faultsOf({
  'leaders moved': [3, onBrokers(({ cluster }) => askJava({ action: 'move-leaders', brokers: cluster.brokers }))],
  'broker cut off from the controller': [
    3,
    // It is deposed when its session ends, after 4 s, and goes on answering until it hears of that.
    onBrokers(async ({ cluster }, random) => {
      const reconnect = pick(cluster.nodes, random).cutOff();
      await sleep(8000 + below(random, 8000));
      reconnect();
      await sleep(2000);
    }),
  ],
  'coordinator killed': [
    1,
    onBrokers(async (world, random) =>
      (await coordinator(world, pick(['group', 'transaction'] as const, random))).restart(
        'SIGKILL',
        below(random, 6000),
      ),
    ),
  ],
});

/** Deals from shuffled decks. The first has one card of each fault, so that even a short run meets every kind. */
export function deal(faults: Record<string, Fault>, count: number, random: Random): string[] {
  const deck = Object.keys(faults);
  return Array.from({ length: count }, () => {
    if (deck.length === 0)
      for (const [name, { cards }] of Object.entries(faults)) deck.push(...Array(cards).fill(name));
    return deck.splice(below(random, deck.length), 1)[0];
  });
}
