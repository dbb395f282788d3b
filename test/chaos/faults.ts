import { cpSync, existsSync, renameSync, rmSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Cluster } from '../../scripts/kafka/cluster.js';
import { askJava } from '../../scripts/kafka/peer.js';
import { below, type Random } from '../../src/base/random.ts';
import type { BrokerProxy } from '../support/kafka-proxy.ts';
import type { Instance } from './instance.ts';

export interface World {
  readonly app: string;
  readonly cluster: Cluster;
  readonly proxies: readonly BrokerProxy[];
  readonly instances: Instance[];
  addInstance(): void;
  /** Lets a fault go on while the next ones strike. */
  meanwhile(work: Promise<unknown>): void;
}

type Fault = (world: World, random: Random) => Promise<unknown>;

/** The group's session time-out is 8 s, and a transaction's is 10 s. */
const FROZEN_MILLIS = 11_000;
const remove = (folder: string) => rmSync(folder, { recursive: true, force: true });

function onInstance(strike: (instance: Instance, world: World, random: Random) => Promise<unknown>): Fault {
  return async (world, random) => {
    while (world.instances.every(({ busy }) => busy)) await sleep(200);
    const free = world.instances.filter(({ busy }) => !busy);
    await strike(free[below(random, free.length)], world, random);
  };
}

async function killAnd(instance: Instance, change: () => void = () => {}): Promise<void> {
  await instance.stop('SIGKILL');
  change();
  void instance.start();
}

async function retire(instance: Instance, world: World): Promise<void> {
  world.instances.splice(world.instances.indexOf(instance), 1);
  await instance.stop('SIGTERM');
}

const restart = ({ cluster }: World, id: number, signal: NodeJS.Signals, pause: number) =>
  cluster.nodes[id - 1].restart(signal, pause);
const anyNode = ({ cluster }: World, random: Random) => 1 + below(random, cluster.nodes.length);
const ask = ({ cluster, app }: World, action: 'move-leaders' | 'coordinators') =>
  askJava<Record<string, number>>({ action, brokers: cluster.brokers, group: app, transaction: `${app}-0` });

export const FAULTS: Record<string, Fault> = {
  SIGKILL: onInstance((instance) => killAnd(instance)),
  'SIGSTOP past the time-out': onInstance(async (instance, world, random) => {
    instance.busy = true;
    instance.signal('SIGSTOP');
    const thaw = () => {
      instance.signal('SIGCONT');
      instance.busy = false;
    };
    world.meanwhile(sleep(FROZEN_MILLIS + below(random, 3000)).then(thaw));
  }),
  'state deleted': onInstance((instance) => killAnd(instance, () => remove(instance.state))),
  'state made stale': onInstance(async (instance) => {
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
  'instance added': onInstance(async (instance, world) => {
    if (world.instances.length > 3) await retire(instance, world);
    world.addInstance();
  }),
  'instance removed': onInstance(async (instance, world) => {
    if (world.instances.length < 3) world.addInstance();
    await retire(instance, world);
  }),
  'broker restarted': (world, random) =>
    restart(world, anyNode(world, random), below(random, 2) ? 'SIGKILL' : 'SIGTERM', 0),
  'connections cut': async ({ proxies }) => {
    for (const proxy of proxies) proxy.cut();
  },
  'answers lost': ({ proxies }) => Promise.all(proxies.map((proxy) => proxy.loseAnswers(400))),
  'requests delivered late': async (world, random) => {
    const delay = 200 + below(random, 2500);
    world.meanwhile(Promise.all(world.proxies.map((proxy) => proxy.deliverLate(400, delay))));
  },
};

/** These need several brokers. The leaders that move include those of the coordinators' own topics. */
export const CLUSTER_FAULTS: Record<string, Fault> = {
  'leaders moved': (world) => ask(world, 'move-leaders'),
  'group coordinator killed': async (world, random) =>
    restart(world, (await ask(world, 'coordinators')).group, 'SIGKILL', below(random, 12_000)),
  'transaction coordinator killed': async (world, random) =>
    restart(world, (await ask(world, 'coordinators')).transaction, 'SIGKILL', below(random, 12_000)),
};

/** Deals the names like cards from shuffled decks, so that even a short run meets every kind. */
export function deal(names: readonly string[], count: number, random: Random): string[] {
  const deck: string[] = [];
  return Array.from({ length: count }, () => {
    if (deck.length === 0) deck.push(...names);
    return deck.splice(below(random, deck.length), 1)[0];
  });
}
