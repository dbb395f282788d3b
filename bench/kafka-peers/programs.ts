// The command of each contender. A peer is installed from its own registry into .cache/ when it is first asked for.
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, readFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { type Command, inRepository, node, python, thalweg } from '../harness/index.ts';

/** The names of one round. */
export interface Job {
  brokers: string;
  app: string;
  input: string;
  output: string;
  state: string;
}

export type Program = (job: Job) => Command;

const here = (file: string) => inRepository(`bench/kafka-peers/${file}`);
const install = (command: string, args: string[]) =>
  execFileSync(command, args, { stdio: ['ignore', 'ignore', 'inherit'] });

export const ours =
  (pipeline: 'windowed' | 'stateless', ...more: string[]): Program =>
  ({ brokers, app, input, output, state }) =>
    thalweg(
      ...['run', ...(pipeline === 'windowed' ? ['windowed-totals', '--set', 'grace=2h'] : [here('in-cents.ts')])],
      ...['--brokers', brokers, '--app', app, '--in', `kafka:${input}`, '--out', `kafka:${output}`, '--state', state],
      ...more,
    );

const JAVA = ['kafka-peers/Streams.java', 'keyed/Keyed.java', 'nexmark/Nexmark.java'].map((file) =>
  inRepository(`bench/${file}`),
);

/** A job of one of the Java classes. Where it has several inputs, `input` lists them with commas. */
export function kafkaStreams(job: string, main: 'Streams' | 'Keyed' | 'Nexmark' = 'Streams'): Program {
  const sources = [here('pom.xml'), ...JAVA].map((file) => readFileSync(file, 'utf8')).join();
  const folder = inRepository(
    `.cache/kafka-streams-${createHash('sha256').update(sources).digest('hex').slice(0, 12)}`,
  );
  const classPath = [folder, join(folder, '*')].join(delimiter);
  if (!existsSync(join(folder, 'Streams.class'))) {
    install('mvn', ['-B', '-q', '-f', here('pom.xml'), 'dependency:copy-dependencies', `-DoutputDirectory=${folder}`]);
    install('javac', ['-cp', classPath, '-d', folder, ...JAVA]);
  }
  // Left to itself, the JVM would take up to a quarter of the machine's memory, and that would flatter us.
  const jvm = ['java', '-Xmx512m', '-Dorg.slf4j.simpleLogger.defaultLogLevel=warn', '-cp', classPath];
  return ({ brokers, app, input, output, state }) => [...jvm, main, job, brokers, app, input, output, state];
}

export function quixStreams(): Program {
  const interpreter = python('quix', ['quixstreams==3.28.1']);
  return ({ brokers, app, input, output, state }) => [interpreter, here('quix.py'), brokers, app, input, output, state];
}

export function kafkatsFlow(): Program {
  const folder = inRepository('.cache/kafkats-0.12.0');
  if (!existsSync(join(folder, 'node_modules/@kafkats/flow'))) {
    install('npm', ['install', '--prefix', folder, '@kafkats/flow@0.12.0']);
  }
  return ({ brokers, app, input, output }) => node('bench/kafka-peers/kafkats.js', brokers, app, input, output, folder);
}

export const kafkajsLoop =
  (count: number): Program =>
  ({ brokers, app, input, output }) =>
    node('bench/kafka-peers/kafkajs-loop.js', brokers, app, input, output, String(count));
