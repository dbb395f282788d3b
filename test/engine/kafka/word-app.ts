// A word count on fresh topics, and instances of an application in this process.
import { onTestFinished } from 'vitest';
import { Probe } from '../../../src/engine/inspect/probe.ts';
import { start } from '../../../src/engine/launch/start.ts';
import { range } from '../../connectors/kafka/client.ts';
import { createTopic, produce, readRows, uniqueName } from '../../support/kafka.ts';

export async function wordAppOn(brokers: string, partitions = 2) {
  const [app, topic] = [uniqueName(), await createTopic(partitions)];
  const bindings = { inputs: { lines: `kafka:${topic}` }, outputs: { counts: `kafka:${app}-out` } };
  const kafka = ['--brokers', brokers, '--app', app];
  return {
    app,
    topic,
    kafka,
    options: { brokers, app, ...bindings },
    args: ['run', 'word-count', ...kafka, '--in', `kafka:${topic}`, '--out', `kafka:${app}-out`],
    say: (value: string, to = range(partitions)) =>
      produce(
        topic,
        to.map((partition) => ({ partition, value })),
      ),
    counts: async () => Object.fromEntries((await readRows(`${app}-out`)).map(({ word, count }) => [word, count])),
  };
}

/** It is stopped when the test ends. */
export function instanceOf(pipeline: any, options: object) {
  const [probe, said] = [new Probe(), [] as string[]];
  const running = start('run', pipeline, { ...options, probe, log: ({ message }) => void said.push(message) });
  running.done.catch(() => {});
  onTestFinished(() =>
    running.stop().then(
      () => {},
      () => {},
    ),
  );
  return { ...running, said, view: () => probe.runView, lanes: () => probe.runView?.held().map(({ index }) => index) };
}
