// What an instance may read and write, as its generation's place in the control says.
// - The live generation reads freely and writes, but stops reading at a barrier.
// - A shadow drops its rows. It stays behind the live generation's offsets, so that it can still stop at any cut.
// - A generation that is neither has been replaced or aborted. It reads nothing, and its instances end.

import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../../../base/errors.ts';
import type { Kafka, TopicOffset } from '../../../connectors/kafka/index.ts';
import type { Destination } from '../../../connectors/log.ts';
import { MemoryBackend } from '../../../state/backend.ts';
import { Store } from '../../../state/store.ts';
import type { GenerationView } from '../../inspect/probe.ts';
import type { Job } from '../../launch/job.ts';
import { type CutPoint, type Gate, pointOf } from '../../runtime/input/cut.ts';
import { Outputs } from '../../runtime/output/outputs.ts';
import { type ApplicationRecord, placeFinder, readRecord } from '../application/application-record.ts';
import { type Control, type ControlLog, generationId } from './control.ts';
import { CutOver } from './cut-over.ts';
import type { InputPlace } from './growth.ts';
import { deleteRetired, deleteRetiredFolders } from './retire.ts';
import { RowComparison } from './row-comparison.ts';

/** How often a shadow asks for the live generation's offsets, and how often an instance looks at its other duties. */
const EVERY = { offsets: 100, duties: 250, deletion: 2000 };

/** What a role needs of its instance. */
export interface Member {
  /** It runs the first lane, and so does what one instance does for all. */
  leads(): boolean;
  /** It runs every lane. */
  alone(): boolean;
  /** The last partition of each input topic, as far as it knows. */
  lastPartitions(): InputPlace[];
  wake(): void;
  fail(error: unknown): void;
}

export class Role {
  /** The job under the generation's id. Its `stop` also fires when the generation's part is over. */
  readonly job: Job;
  /** There while an upgrade is held. */
  comparison: RowComparison | undefined;
  readonly kafka: Kafka;
  readonly #control: ControlLog;
  readonly #number: number;
  readonly #over = new AbortController();
  /** It ends when it goes live, so that a run that stops at the topics' ends can look for those then. */
  readonly #shadowOnly: boolean;
  /** The control as the lanes know it. It changes only in `refresh`. */
  #state: Control;
  /** The inputs that the live generation reads too, by name. */
  #inherited = new Map<string, ReturnType<typeof placeFinder>>();
  #liveOffsets: readonly TopicOffset[] = [];
  #arrived: string | undefined;

  constructor(kafka: Kafka, job: Job, control: ControlLog, number: number) {
    this.kafka = kafka;
    this.#control = control;
    this.#number = number;
    this.#state = control.state;
    this.#shadowOnly = this.shadows && job.settings.untilEnd === true;
    const settings = this.#shadowOnly ? { ...job.settings, untilEnd: false } : job.settings;
    const stop = AbortSignal.any([job.stop, this.#over.signal]);
    this.job = { ...job, app: generationId(job.app, number), settings, stop };
  }

  get writes(): boolean {
    return this.#state.live.number === this.#number;
  }

  get shadows(): boolean {
    return this.#state.next?.number === this.#number;
  }

  /** Whether another instance may have gone live already, and be sending rows whose results must not be dropped. */
  get inDoubt(): boolean {
    return this.shadows && this.#state.barrier?.cut !== undefined;
  }

  /** It writes, and no upgrade holds it up. */
  get settled(): boolean {
    return this.writes && !this.#state.barrier;
  }

  readonly gate: Gate = (source) => {
    const { barrier } = this.#state;
    if (!this.shadows) return barrier || !this.writes ? 'here' : undefined;
    const placeOf = this.#inherited.get(source.input);
    if (barrier?.cut) return placeOf ? pointOf(barrier.cut, source) : 'here';
    if (!placeOf) return undefined;
    const place = placeOf(source.partition);
    return this.#liveOffsets.find((at) => at.partition === place?.partition && at.topic === place.topic)?.offset ?? 0;
  };

  /** Finds which inputs a shadow shares with the live generation. */
  async open(): Promise<void> {
    if (!this.shadows) return;
    const [live, own] = await Promise.all([readRecord(this.kafka, this.#liveId), readRecord(this.kafka, this.job.app)]);
    const shared = (own as ApplicationRecord).inputs.filter(({ name, id, topic }) =>
      live?.inputs.some((input) => input.name === name && input.topic === topic && input.id === id),
    );
    this.#inherited = new Map(shared.map((input) => [input.name, placeFinder(input)]));
  }

  /** Starts what it does beside the batches. */
  start(member: Member): void {
    this.#control.onChange = member.wake;
    const cutOver = new CutOver(this.kafka, this.#control, this.job, this.#number);
    const fail = (error: unknown) => this.job.stop.aborted || member.fail(error);
    const shadowing = () => this.#control.state.next?.number === this.#number;
    if (this.job.settings.upgrade) this.#noteUpgradeFlag().catch(fail);
    this.#repeat(EVERY.duties, () => this.#liftStaleBarrier()).catch(fail);
    this.#repeat(EVERY.deletion, () => this.#deleteRetired(member)).catch(fail);
    this.#repeat(EVERY.offsets, () => this.#trail(member), shadowing).catch(fail);
    this.#repeat(EVERY.duties, () => this.#lead(member, cutOver), shadowing).catch(fail);
  }

  /** Reads the control to its end. An instance does so before it takes a lane, whose last holder may have seen more. */
  async sync(): Promise<void> {
    await this.#control.sync();
  }

  /** Takes in what has been read of the control. Call it while no batch is being committed. */
  refresh(): void {
    const wrote = this.writes;
    this.#state = this.#control.state;
    if (this.writes && !wrote) {
      this.job.log({ level: 'info', message: `Generation ${this.#number} of ${this.#control.app} has taken over.` });
    }
    if (!this.shadows && (!this.writes || this.#shadowOnly)) this.#over.abort();
    if (this.shadows && this.#state.next?.hold) return;
    this.comparison?.close();
    this.comparison = undefined;
  }

  /** Says that these lanes, all that the instance has, stand at their limits with everything committed. */
  async arrive(membership: number, lanes: readonly number[], points: () => CutPoint[]): Promise<void> {
    const { barrier } = this.#state;
    const name = `${barrier?.id} ${membership}`;
    if (!barrier || !(this.writes || this.inDoubt) || lanes.length === 0 || name === this.#arrived) return;
    this.#arrived = name;
    await this.#control.arrive({ barrier: barrier.id, generation: this.#number, membership, lanes, points: points() });
  }

  /** What takes a shadow's rows in place of the outputs. */
  shadowOutputs(): Promise<Outputs> {
    const compared = (name: string): [string, Destination] => [
      name,
      {
        description: 'the shadow',
        open: async () => ({
          write: (records) =>
            this.comparison?.add(
              name,
              records.map(({ value }) => value),
            ),
          prepare: async () => null,
          publish: async () => {},
          close: async () => {},
        }),
      },
    ];
    return Outputs.open(
      new Map(this.job.topology.outputs.map(compared)),
      new Store(new MemoryBackend()),
      false,
      this.job.settings,
    );
  }

  view(): GenerationView {
    const { live, next, barrier } = this.#state;
    const phase = next?.builder ? 'building' : barrier ? 'cutting over' : next?.hold ? 'held' : 'catching up';
    const upgrade = next && ({ to: next.number, phase, differences: this.comparison?.figures } as const);
    return { app: this.#control.app, number: this.#number, live: live.number, upgrade };
  }

  close(): void {
    this.#over.abort();
    this.comparison?.close();
  }

  get #liveId(): string {
    return generationId(this.#control.app, this.#control.state.live.number);
  }

  async #repeat(millis: number, duty: () => Promise<void>, goOn = () => true): Promise<void> {
    const signal = this.job.stop;
    while (goOn()) {
      await duty();
      await sleep(millis, undefined, { signal, ref: false });
    }
  }

  /** Once it is replaced, a restart of this very command must not pass for a rollback. */
  #noteUpgradeFlag(): Promise<boolean> {
    return this.#control.revise(({ live, ...state }) =>
      live.number === this.#number && !live.rebuild ? { ...state, live: { ...live, rebuild: [] } } : undefined,
    );
  }

  async #liftStaleBarrier(): Promise<void> {
    const { state, heardAt } = this.#control;
    if (!state.barrier || performance.now() - heardAt < state.barrier.timeout) return;
    await this.#control.revise((now) => (now.revision === state.revision ? { ...now, barrier: undefined } : undefined));
  }

  /** A generation that can't be deleted only takes room, so that is no reason to stop. */
  async #deleteRetired(member: Member): Promise<void> {
    if (!this.writes || this.#state.retired.length === 0) return;
    try {
      await deleteRetiredFolders(this.job.settings.state, this.#control);
      if (member.leads()) await deleteRetired(this.kafka, this.#control);
    } catch (error) {
      if (this.job.stop.aborted) return;
      this.job.log({ level: 'warn', message: `A retired generation is not deleted yet. ${messageOf(error)}` });
      await sleep(60_000, undefined, { signal: this.job.stop, ref: false });
    }
  }

  async #trail(member: Member): Promise<void> {
    const before = JSON.stringify(this.#liveOffsets);
    this.#liveOffsets = await this.kafka.admin.groupOffsets(this.#liveId);
    if (JSON.stringify(this.#liveOffsets) !== before) member.wake();
  }

  async #lead(member: Member, cutOver: CutOver): Promise<void> {
    if (await cutOver.giveUpIfGrown(member.lastPartitions())) return;
    const { next, barrier } = this.#control.state;
    if (next?.hold) this.comparison ??= new RowComparison(this.kafka, this.job, { ...member, liveId: this.#liveId });
    else if (!barrier && member.leads()) await cutOver.attempt();
  }
}
