// A probe sends one event for each of 64 keys every 100 ms. A pause is the longest time from sending such an event to
// reading a committed count that includes it, in any key, and every count must come out exact.
import { setTimeout as sleep } from 'node:timers/promises';
import { inRepository, thalweg } from '../harness/index.ts';
import type { Job } from '../kafka-peers/programs.ts';
import { START, type Venue } from '../kafka-peers/venue.ts';

const PROBE = { keys: 64, every: 100 };
const PATIENCE = 1_200_000;

export function* oneOfEach(stem: string, keys: number) {
  for (let key = 0; key < keys; key++) yield { key: `${stem}-${key}`, ts: START, value: 1, page: '' };
}

export const counting = ({ brokers, app, input, output, state }: Job, instance: number, ...more: string[]) =>
  thalweg(
    ...['run', inRepository('bench/state/pipeline.ts'), '--set', 'flow=running', '--brokers', brokers, '--app', app],
    ...['--in', `kafka:${input}`, '--out', `kafka:${output}`, '--state', `${state}-${instance}`, ...more],
  );

export async function until(what: string, holds: () => boolean | Promise<boolean>): Promise<void> {
  for (const deadline = performance.now() + PATIENCE; !(await holds()); await sleep(100)) {
    if (performance.now() > deadline) throw new Error(`It never came true that ${what}.`);
  }
}

export async function probeOf(venue: Venue, job: Job) {
  const [feed, sentAt, counts] = [await venue.feeder(job.input), [] as number[], new Map<string, number>()];
  let [delays, sending] = [[] as number[], true];
  const output = venue.follow(job.output, (messages) => {
    for (let index = 0; index < messages.count; index++) {
      const key = messages.keyText(index) as string;
      if (!key.startsWith('probe')) continue;
      delays.push(performance.now() - sentAt[counts.get(key) ?? 0]);
      counts.set(key, Number(messages.value(index)));
    }
  });
  const sender = (async () => {
    // The interval is uneven, so that it keeps no step with the commits.
    for (; sending; await sleep(PROBE.every * (0.5 + ((sentAt.length * 0.618) % 1)))) {
      sentAt.push(performance.now());
      await feed(oneOfEach('probe', PROBE.keys));
    }
  })();
  const all = (holds: (count: number) => boolean) => counts.size === PROBE.keys && [...counts.values()].every(holds);
  const answered = (sent = sentAt.length + 1) => until('the probe is answered', () => all((count) => count >= sent));
  return {
    /** The delays in seconds, from now until all that was sent during `work` has been answered. */
    async during(work: () => Promise<unknown>): Promise<number[]> {
      await answered();
      delays = [];
      await work();
      await answered();
      return delays.map((millis) => millis / 1000);
    },
    async stop() {
      sending = false;
      await sender;
      await answered(sentAt.length).finally(output.stop);
      if (!all((count) => count === sentAt.length)) throw new Error('An event was counted twice.');
    },
  };
}

export const longest = (delays: readonly number[]) => delays.reduce((a, b) => Math.max(a, b), 0);
