// The lanes of a generation that is being built. What is committed to them goes to its changelog, and to this
// instance's state folder, which spares it a restore.
import type { Kafka } from '../../../connectors/kafka/index.ts';
import type { Change } from '../../../state/backend.ts';
import { cacheBytesOf } from '../../../state/budget.ts';
import { Store } from '../../../state/store.ts';
import type { Job } from '../../launch/job.ts';
import type { Application } from '../application/application.ts';
import { Replicas } from '../changelog/replicas.ts';
import { openStateFolder } from '../changelog/state-folder.ts';

export interface Targets {
  readonly to: readonly Store[];
  /** Commits some changes to each lane, past the stores. Calls take turns. */
  write(byLane: readonly (readonly Change[])[]): Promise<void>;
  commit(store: Store): Promise<void>;
}

export async function withTargets(
  kafka: Kafka,
  job: Job,
  { changelog, lanes }: Application,
  work: (targets: Targets) => Promise<void>,
): Promise<void> {
  const folder = await openStateFolder(job.settings.state, job.app);
  const replicas = new Replicas(kafka, changelog, folder, job.log);
  let turn: Promise<unknown> = Promise.resolve();
  try {
    const opened = await Promise.all(Array.from({ length: lanes }, (_, lane) => replicas.restore(lane, 0)));
    const cacheBytes = cacheBytesOf(job.settings.memory) / lanes;
    const to = opened.map(({ backend }) => new Store(backend, { cacheBytes }));
    const [outbox, writer] = [kafka.outbox(), await kafka.idempotentWriter()];
    const topic = await outbox.topic(changelog.topic);
    // Nobody else writes here, and there are no transaction markers.
    const ends = opened.map(() => 0);

    async function send(byLane: readonly (readonly Change[])[]): Promise<void> {
      job.stop.throwIfAborted();
      const [time, changed] = [Date.now(), [...opened.keys()].filter((lane) => byLane[lane].length > 0)];
      for (const lane of changed) {
        const before = topic.count;
        opened[lane].log(topic, byLane[lane]);
        ends[lane] += topic.count - before;
      }
      const kept = job.settings.state === undefined ? [] : changed;
      await Promise.all([
        writer.send(outbox),
        ...kept.map((lane) => opened[lane].apply(byLane[lane], ends[lane], time)),
      ]);
    }

    const write: Targets['write'] = async (byLane) => {
      turn = turn.then(() => send(byLane));
      await turn;
    };
    await work({
      to,
      write,
      async commit(store) {
        await write(to.map((each) => (each === store ? store.changes() : [])));
        // No value is read again, so none is worth caching.
        Object.assign(store, { cacheBytes: 0 }).committed();
        store.cacheBytes = cacheBytes;
      },
    });
  } finally {
    await turn.catch(() => {});
    await replicas.closeAll().finally(() => folder.close());
  }
}
