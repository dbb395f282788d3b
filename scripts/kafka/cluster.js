// Real Apache Kafka nodes (KRaft) on loopback and on fresh data, for `npm run kafka`, the tests and the benchmarks.
import { execFile, spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import os from 'node:os';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { startControllerGate } from './controller-gate.js';
import { kafkaClassPath } from './jars.js';

/** Arguments for a JVM that starts quickly and stays small, with Kafka on its class path. */
export function javaOptions(heap = '512m') {
  return [
    `-Xmx${heap}`,
    '-XX:+UseSerialGC',
    '-XX:TieredStopAtLevel=1',
    '-XX:-UsePerfData',
    '-Dorg.slf4j.simpleLogger.defaultLogLevel=warn',
    '-Dorg.slf4j.simpleLogger.log.kafka.server.KafkaRaftServer=info',
    '-cp',
    kafkaClassPath(),
  ];
}

const isFree = (port) =>
  new Promise((resolve) => {
    const server = net.createServer().once('error', () => resolve(false));
    server.listen(port, '127.0.0.1', () => server.close(() => resolve(true)));
  });

/** A free port below those that the system hands to clients, so that it is still free after a node's restart. */
export async function freePort() {
  for (;;) {
    const port = 20_000 + Math.floor(Math.random() * 12_000);
    if (await isFree(port)) return port;
  }
}

const CONTROLLER_ID = 100;

/** The settings of a controller that is no broker. Its `port` is the gate's, by which the brokers know it. */
function controllerSettings(controller, nodes, options) {
  return {
    ...settingsOf(controller, nodes, options, controller),
    'process.roles': 'controller',
    listeners: `CONTROLLER://127.0.0.1:${controller.controllerPort}`,
    'advertised.listeners': `CONTROLLER://${controller.address}`,
  };
}

function settingsOf(node, nodes, options, controller) {
  const replicas = Math.min(nodes.length, 3);
  const listeners = Object.entries(options.listeners ?? {});
  const extra = listeners.map(([name]) => `${name}://127.0.0.1:${node.ports[name]}`);
  const own = controller ? [] : [`CONTROLLER://127.0.0.1:${node.controllerPort}`];
  return {
    'process.roles': controller ? 'broker' : 'broker,controller',
    'node.id': node.id,
    'controller.quorum.voters': controller
      ? `${controller.id}@${controller.address}`
      : nodes.map((each) => `${each.id}@127.0.0.1:${each.controllerPort}`),
    'controller.listener.names': 'CONTROLLER',
    'inter.broker.listener.name': 'PLAINTEXT',
    listeners: [`PLAINTEXT://${node.address}`, ...own, ...extra],
    'advertised.listeners': [`PLAINTEXT://${node.address}`, ...extra],
    'listener.security.protocol.map': ['PLAINTEXT:PLAINTEXT', 'CONTROLLER:PLAINTEXT'].concat(
      listeners.map(([name, protocol]) => `${name}:${protocol}`),
    ),
    'log.dirs': path.join(node.folder, 'data').replaceAll('\\', '/'),
    'default.replication.factor': replicas,
    'min.insync.replicas': Math.ceil(replicas / 2),
    'offsets.topic.replication.factor': replicas,
    'offsets.topic.num.partitions': nodes.length,
    'transaction.state.log.replication.factor': replicas,
    'transaction.state.log.min.isr': Math.ceil(replicas / 2),
    'transaction.state.log.num.partitions': nodes.length,
    'share.coordinator.state.topic.replication.factor': replicas,
    'share.coordinator.state.topic.min.isr': 1,
    'group.initial.rebalance.delay.ms': 0,
    // Sample data is often years old, and the default would delete it within minutes.
    'log.retention.ms': -1,
    'log.cleaner.dedupe.buffer.size': 16 * 2 ** 20,
    'log.index.size.max.bytes': 2 ** 20,
    'num.network.threads': 2,
    'num.io.threads': 4,
    ...(typeof options.config === 'function' ? options.config(node) : options.config),
  };
}

class Node {
  ports = {};
  #child;

  constructor(id, port, controllerPort, folder, options) {
    Object.assign(this, { id, port, controllerPort, folder, options, address: `127.0.0.1:${port}` });
    this.settingsFile = path.join(folder, 'server.properties');
  }

  get running() {
    return this.#child !== undefined;
  }

  async format(clusterId, settings) {
    fs.mkdirSync(this.folder);
    const lines = Object.entries(settings).map(([name, value]) => `${name}=${value}\n`);
    fs.writeFileSync(this.settingsFile, lines.join(''));
    const format = ['format', `--cluster-id=${clusterId}`, '-c', this.settingsFile, ...(this.options.formatArgs ?? [])];
    await promisify(execFile)('java', [...javaOptions(), 'kafka.tools.StorageTool', ...format]);
  }

  /** Starts the node on the data that it has, and resolves once it serves clients. */
  start() {
    const args = [...javaOptions(this.options.heap ?? '1g'), 'kafka.Kafka', this.settingsFile];
    const child = spawn('java', args, { stdio: ['ignore', 'ignore', 'pipe'] });
    this.#child = child;
    this.exited = once(child, 'close').then(() => {
      this.#child = undefined;
    });
    let recent = '';
    return new Promise((resolve, reject) => {
      child.stderr.setEncoding('utf8').on('data', (text) => {
        this.options.log?.(text);
        recent = recent.slice(-4000) + text;
        if (recent.includes('Kafka Server started')) resolve();
      });
      this.exited.then(() => reject(new Error(`Kafka node ${this.id} stopped while starting:\n${recent}`)), reject);
    });
  }

  /** SIGTERM hands the node's partitions over first; SIGKILL does not. */
  async stop(signal = 'SIGKILL') {
    this.kill(signal);
    await this.exited;
  }

  kill(signal) {
    this.#child?.kill(signal);
  }

  async restart(signal = 'SIGKILL', pause = 0) {
    await this.stop(signal);
    await sleep(pause);
    await this.start();
  }
}

/** See cluster.d.ts. */
export async function startCluster(options = {}) {
  for (const port of options.port ? [options.port, options.port + 1] : []) {
    if (!(await isFree(port))) throw new Error(`Port ${port} is in use.\nFree it, or choose another with KAFKA_PORT.`);
  }
  kafkaClassPath();
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'thalweg-kafka-'));
  const nodes = [];
  let controller;
  let gate;
  const all = () => (controller ? [controller, ...nodes] : nodes);
  const discard = () => {
    gate?.close();
    for (const node of all()) node.kill('SIGKILL');
    fs.rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
  };
  process.once('exit', discard);
  const stop = async () => {
    await Promise.all(all().map((node) => node.stop()));
    process.off('exit', discard);
    discard();
  };

  try {
    for (let id = 1; id <= (options.nodes ?? 1); id++) {
      const fixed = id === 1 && options.port;
      const [port, controllerPort] = fixed ? [fixed, fixed + 1] : [await freePort(), await freePort()];
      const node = new Node(id, port, controllerPort, path.join(folder, String(id)), options);
      for (const name of Object.keys(options.listeners ?? {})) node.ports[name] = await freePort();
      nodes.push(node);
    }
    if (options.separateController) {
      controller = new Node(
        CONTROLLER_ID,
        await freePort(),
        await freePort(),
        path.join(folder, 'controller'),
        options,
      );
      gate = await startControllerGate(controller.port, controller.controllerPort);
      for (const node of nodes) node.cutOff = () => gate.cutOff(node.id);
    }
    const settings = (node) =>
      node === controller ? controllerSettings(node, nodes, options) : settingsOf(node, nodes, options, controller);
    const clusterId = randomBytes(16).toString('base64url');
    await Promise.all(all().map((node) => node.format(clusterId, settings(node))));
    await Promise.all(all().map((node) => node.start()));
  } catch (error) {
    await stop();
    throw error;
  }
  return { brokers: nodes.map((node) => node.address).join(','), nodes, stop };
}
