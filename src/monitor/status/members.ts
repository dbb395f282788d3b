// The instances of an application, of both generations during an upgrade, each with what it says of itself.
import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../../base/errors.ts';
import type { ClusterView, GroupView, InstanceView, RunView } from '../../engine/inspect/probe.ts';
import { generationId } from '../../engine/kafka/generations/control.ts';
import { askPeer, CannotAsk } from '../peers.ts';
import type { RunMonitor } from '../run-monitor.ts';
import { type InstanceStatus, instanceStatus } from './instance.ts';

/** How long a page's request waits for another instance, and for the brokers. */
const PATIENCE = { peer: 3000, brokers: 1000 };

export interface Member extends InstanceView {
  /** One or the other: what it says, or why it can't be asked. */
  readonly status?: InstanceStatus;
  readonly silent?: string;
}

export interface Generation {
  readonly number: number;
  readonly members: readonly Member[];
  /** As the brokers have them, the partitions that no member has told of. Undefined if they have not said. */
  readonly untold: GroupView['partitions'] | undefined;
}

export class Members {
  readonly #monitor: RunMonitor;
  /** By generation: the request to the brokers that is under way. There is only one, however long an outage lasts. */
  readonly #describing = new Map<number, Promise<GroupView | undefined>>();

  constructor(monitor: RunMonitor) {
    this.#monitor = monitor;
  }

  /** This instance's generation comes first. */
  async gather(runView: RunView): Promise<Generation[]> {
    const cluster = runView.cluster?.();
    if (!cluster) {
      const [self] = await this.#ask(runView.job.app, [this.#self(runView)]);
      return [{ number: 1, members: [self], untold: [] }];
    }
    const { number, live, upgrade } = cluster.generation;
    const numbers = new Set([number, live, upgrade?.to ?? live]);
    return Promise.all([...numbers].map((each) => this.#generation(runView, cluster, each)));
  }

  #self({ held }: RunView): InstanceView {
    const lanes = held().map(({ index }) => index);
    return { address: this.#monitor.address, self: true, lanes, standbys: [], warming: [] };
  }

  async #generation(runView: RunView, { generation, instances }: ClusterView, number: number) {
    let described: Promise<GroupView | undefined> | undefined;
    const describe = () =>
      (described ??= runView.reachable() ? this.#describe(runView, number) : Promise.resolve(undefined));
    const own = instances.length > 0 ? instances : [this.#self(runView)];
    const listed = number === generation.number ? own : ((await describe())?.instances ?? []);
    const members = await this.#ask(generationId(generation.app, number), listed);

    const told = members.flatMap(({ status }) => status?.partitions ?? []);
    const isTold = (input: string, partition: number) =>
      told.some((each) => each.input === input && each.partition === partition);
    const inputs = [...runView.job.topology.inputs.keys()];
    if (inputs.every((input) => runView.partitionsOf(input).every((partition) => isTold(input, partition))))
      return { number, members, untold: [] };
    const untold = (await describe())?.partitions.filter(({ input, partition }) => !isTold(input, partition));
    return { number, members, untold };
  }

  #ask(group: string, instances: readonly InstanceView[]): Promise<Member[]> {
    const monitor = this.#monitor;
    const statusOf = async ({ address, self }: InstanceView) => {
      if (self) return monitor.measure().then(() => instanceStatus(monitor));
      // Loopback on two machines. Only one of them could be here.
      if (instances.filter((each) => each.address === address).length > 1 && address.startsWith('http://'))
        throw new CannotAsk('listens only on its own machine, without --ui-host');
      const signal = AbortSignal.timeout(PATIENCE.peer);
      return (await askPeer(monitor, { address, group }, { kind: 'status' }, signal)).answer;
    };
    const memberOf = (instance: InstanceView) =>
      statusOf(instance).then(
        (status) => ({ ...instance, status }),
        (error) => {
          if (instance.self) throw error;
          return { ...instance, silent: error instanceof CannotAsk ? error.message : `says "${messageOf(error)}"` };
        },
      );
    return Promise.all(instances.toSorted((a, b) => a.address.localeCompare(b.address)).map(memberOf));
  }

  async #describe({ describeGroup }: RunView, number: number): Promise<GroupView | undefined> {
    const describing = this.#describing;
    if (describeGroup && !describing.has(number)) {
      const asking = describeGroup(number).catch(() => undefined);
      describing.set(
        number,
        asking.finally(() => describing.delete(number)),
      );
    }
    return Promise.race([describing.get(number), sleep(PATIENCE.brokers, undefined, { ref: false })]);
  }
}
