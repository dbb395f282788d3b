// A chaos run of upgrades: under steady input, each version replaces the one before, with two instances on each side.
// The run follows the application's control topic, and strikes one fault as each phase of each upgrade begins.
import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { startCluster } from '../../scripts/kafka/cluster.js';
import { below, seeded } from '../../src/base/random.ts';
import { connectKafka } from '../../src/connectors/kafka/index.ts';
import { abort } from '../../src/engine/kafka/generations/commands.ts';
import { type Control, ControlLog } from '../../src/engine/kafka/generations/control.ts';
import { assertContract, FIRST, inputsOf, logsOf, type Variant } from '../engine/kafka/upgrade-app.ts';
import { Instance } from './instance.ts';
import { consumerRows } from './judge.ts';

const APP = 'upgraded';
const PIPELINE = fileURLToPath(new URL('versions.ts', import.meta.url));
const PATIENCE = 600_000;

/** Each edit is followed by its rollback. */
const VERSIONS: [Variant, lanes: number][] = [
  [{ ...FIRST, size: 250 }, 3],
  [FIRST, 3],
  [{ ...FIRST, join: true }, 3],
  [FIRST, 3],
  [{ ...FIRST, numbers: false }, 3],
  [FIRST, 3],
  [FIRST, 8],
  [FIRST, 2],
  [FIRST, 8],
  [FIRST, 3],
];
const PHASES = ['building', 'copying', 'catching up', 'stopping', 'cutting', 'taken over'] as const;
const FAULTS = ['old killed', 'new killed', 'old frozen', 'new frozen', 'broker restarted'] as const;

function phaseOf({ next, barrier }: Control): (typeof PHASES)[number] {
  if (!next) return 'taken over';
  if (next.builder) return barrier ? 'copying' : 'building';
  if (!barrier) return 'catching up';
  return barrier.cut ? 'cutting' : 'stopping';
}

export interface Upgrades {
  seed: number;
  /** Five in a row meet every fault in every phase, and ten make every edit. */
  upgrades: number;
  folder: string;
  log(line: string): void;
}

export async function runUpgrades({ seed, upgrades, folder, log }: Upgrades) {
  const [random, cluster] = [seeded(seed), await startCluster({ heap: '512m' })];
  const { brokers } = cluster;
  const kafka = await connectKafka({ brokers }, { clientId: 'supply' });
  const control = new ControlLog(kafka, APP);
  const [failures, everyInstance, struck]: [string[], Instance[], string[]] = [[], [], []];
  const ended = new Map<Instance, string>();
  const lasting: Promise<unknown>[] = [];
  let brokerWell: Promise<unknown> = Promise.resolve();

  async function until(what: string, holds: () => unknown) {
    for (const deadline = performance.now() + PATIENCE; !(await holds()); await sleep(200)) {
      if (failures.length > 0) throw new Error(failures.join('\n'));
      if (performance.now() > deadline) throw new Error(`It never came true that ${what}.`);
    }
  }

  const { inputsFor, rows, send, sent } = await inputsOf(kafka, APP);
  const common = [PIPELINE, '--brokers', brokers, '--app', APP, '--idle', 'forever', '--out', `kafka:${rows}`];
  function instanceOf(name: string, params: Variant & { tag: string }, ...more: string[]): Instance {
    const bound = Object.entries(inputsFor(params)).flatMap(([input, where]) => ['--in', `${input}=${where}`]);
    const sets = Object.entries(params).flatMap(([key, value]) => ['--set', `${key}=${value}`]);
    const instance = new Instance(name, folder, [...common, ...bound, ...sets, ...more], (problem) => {
      const expected =
        /ended with (0:.* this instance of generation \d+ ends|0:.* was aborted|1:.* (has replaced|is being upgraded))/s;
      if (expected.test(problem)) ended.set(instance, problem);
      else failures.push(problem);
    });
    everyInstance.push(instance);
    void instance.start();
    return instance;
  }

  async function strike(fault: (typeof FAULTS)[number], old: Instance[], next: Instance[]) {
    if (fault === 'broker restarted') {
      brokerWell = brokerWell.then(() => cluster.nodes[0].restart(below(random, 2) === 0 ? 'SIGKILL' : 'SIGTERM'));
      return brokerWell;
    }
    const side = (fault.startsWith('old') ? old : next).filter((each) => !each.busy && !ended.has(each));
    const spared = below(random, 2 * side.length);
    const millis = below(random, 2) === 0 ? 9000 + below(random, 5000) : 300 + below(random, 2500);
    const harm = async (instance: Instance) => {
      instance.busy = true;
      if (fault.endsWith('killed')) await instance.stop('SIGKILL').then(() => void instance.start());
      else {
        instance.signal('SIGSTOP');
        await sleep(millis);
        instance.signal('SIGCONT');
      }
      instance.busy = false;
    };
    return Promise.all(side.filter((_, index) => side.length === 1 || index !== spared).map(harm));
  }

  const killAll = () => {
    for (const instance of everyInstance) void instance.stop('SIGKILL');
  };
  process.once('exit', killAll);
  let sending = true;
  const sender = (async () => {
    while (sending) await Promise.all([send(3), sleep(200)]);
  })().catch((error) => failures.push(`The input failed: ${error.stack}`));
  const written = async () => (await kafka.admin.offsets(rows, 'high'))[0];
  const writesMore = async () => {
    const before = await written();
    await until('the live generation writes', async () => (await written()) > before + 20);
  };
  try {
    const chain: [string, Variant][] = [['v1', FIRST]];
    let live = ['a', 'b'].map((name) => instanceOf(`v1${name}`, { tag: 'v1', ...FIRST }));
    await writesMore();
    await control.sync();

    const rivals = [400, 500].map((size) =>
      instanceOf(`rival${size}`, { ...FIRST, tag: 'x', size }, '--upgrade', 'hold'),
    );
    await until('one of two upgrades is refused', () => rivals.some((each) => ended.has(each)));
    await until('the other is held', () => phaseOf(control.state) === 'catching up');
    assert.match(rivals.flatMap((each) => ended.get(each) ?? []).join('\0'), /^[^\0]*is being upgraded[^\0]*$/);
    await abort(kafka, APP);
    await until('it has ended', () => rivals.every((each) => ended.has(each)));

    for (let index = 0; index < upgrades; index++) {
      const [[variant, lanes], tag, old] = [VERSIONS[index % VERSIONS.length], `v${index + 2}`, live];
      const [before, due] = [control.state.live.number, new Set(PHASES)];
      chain.push([tag, variant]);
      live = ['a', 'b'].map((name) =>
        instanceOf(tag + name, { tag, ...variant }, '--lanes', String(lanes), '--upgrade'),
      );
      const next = live;
      control.onChange = () => {
        const phase = phaseOf(control.state);
        if ((phase === 'taken over' && control.state.live.number === before) || !due.delete(phase)) return;
        const fault = FAULTS[(seed + index + PHASES.indexOf(phase)) % FAULTS.length];
        log(`${tag}, ${phase}: ${fault}`);
        struck.push(`${phase}: ${fault}`);
        lasting.push(strike(fault, old, next).catch((error) => failures.push(`A fault failed: ${error.stack}`)));
      };
      await until(`${tag} takes over`, () => !due.has('taken over'));
      await until(`the instances before ${tag} end`, () => old.every((each) => ended.has(each)));
      await Promise.all(lasting);
      await writesMore();
      assert.deepEqual(
        live.flatMap((each) => ended.get(each) ?? []),
        [],
      );
    }
    sending = false;
    await sender;
    await Promise.all(live.map((instance) => instance.stop('SIGTERM')));
    await live[0].start('--until-end');
    assert.deepEqual(failures, []);

    const output = await consumerRows(brokers, rows);
    // The topic has one partition, so two generations that wrote at once would be interleaved.
    const writers = output.map(({ tag }) => tag).filter((tag, at, tags) => tag !== tags[at - 1]);
    assert.deepEqual(
      writers,
      chain.map(([tag]) => tag),
    );
    return { struck, rows: assertContract(chain, logsOf(sent()), output) };
  } finally {
    sending = false;
    process.off('exit', killAll);
    killAll();
    control.close();
    await kafka.close();
    await cluster.stop();
  }
}
