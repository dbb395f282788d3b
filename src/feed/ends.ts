// What the words SOURCE and TARGET of a feed stand for.

import { z } from 'zod';
import { ThalwegError } from '../base/errors.ts';
import { isArchivePattern } from '../connectors/archive/pattern.ts';
import type { Kafka } from '../connectors/kafka/index.ts';
import type { KafkaSettings } from '../connectors/kafka/settings.ts';
import { destinationOf, openLog } from '../connectors/locations.ts';
import type { Destination } from '../connectors/log.ts';
import { isTopic, topicAt } from '../connectors/schemes.ts';
import type { LocationSettings } from '../connectors/settings.ts';
import { formatNamed, formatOfName } from '../formats/file-formats.ts';
import type { ReadOptions } from '../formats/settings.ts';
import type { Shaping } from './message.ts';
import { demoSource, generatorSource, hostSource, logSource, type Source } from './source.ts';

export interface EndSettings extends KafkaSettings, LocationSettings, Shaping {
  /** The target's format, where it differs from `format` and its name does not say it. */
  toFormat?: string;
  /** Of a topic that has to be created. */
  partitions?: number;
  /** More of how to read the source, such as a schema. */
  reading?: Partial<ReadOptions>;
  seed?: number;
  count?: number;
  rate?: number;
  warn?(message: string): void;
}

export const isGenerated = (where: string): boolean => /^(host$|demo:|generate:)/.test(where);

export function kindOf(target: string): 'topic' | 'archive' | 'file' {
  return isTopic(target) ? 'topic' : isArchivePattern(target) ? 'archive' : 'file';
}

/** Opens the ends of one feed, over one connection to Kafka if either needs it. */
export class Ends {
  readonly #settings: EndSettings;
  #kafka: Kafka | undefined;

  constructor(settings: EndSettings) {
    this.#settings = settings;
  }

  async source(where: string): Promise<Source> {
    const settings = this.#settings;
    const { seed = 1, count, rate, keyed, key, time, format, reading } = settings;
    if (where === 'host') return hostSource(rate);
    if (where.startsWith('generate:')) return generatorSource(where.slice('generate:'.length), seed, count);
    if (where.startsWith('demo:')) return demoSource(where.slice('demo:'.length), seed);
    const options = { settings, timeField: time, keyField: key, key: keyed ? z.unknown() : undefined, ...reading };
    const topic = topicAt(where);
    if (topic === undefined) return logSource(await openLog(where, options));
    const { kafka, openTopicLog } = await this.#connect(where);
    return logSource(await openTopicLog(kafka, topic, { ...options, format: messageFormat(format), until: 'end' }));
  }

  /** `first` is the first value: lines of text stay lines on a topic, where JSON would put them in quotes. */
  async target(where: string, first: unknown): Promise<Destination> {
    const { toFormat, partitions } = this.#settings;
    // The options that describe a file are about the source: a conversion is for getting rid of its quirks.
    const settings = { ...this.#settings, delimiter: undefined, decimal: undefined, columns: undefined };
    const format = formatNamed(toFormat);
    const topic = topicAt(where);
    if (topic === undefined) return destinationOf(where, { settings, format: format ?? formatOfTarget(where) });
    const { kafka, topicDestination } = await this.#connect(where);
    const fitting = typeof first === 'string' ? ({ kind: 'text' } as const) : undefined;
    return topicDestination(kafka, topic, { settings, format: format ?? fitting, partitions });
  }

  async close(): Promise<void> {
    await this.#kafka?.close();
  }

  async #connect(where: string) {
    if (!this.#settings.brokers) {
      const remedy = 'Give --brokers HOST:PORT, or set KAFKA_BROKERS.';
      throw new ThalwegError('usage', `${where} is a topic, but no broker is named.`, remedy);
    }
    const connector = await import('../connectors/kafka/index.ts');
    this.#kafka ??= await connector.connectKafka(this.#settings, { warn: this.#settings.warn });
    return { ...connector, kafka: this.#kafka };
  }
}

/** `--format` describes the source, so it must not turn standard output into CSV. An archive has its own format. */
function formatOfTarget(where: string) {
  return isArchivePattern(where) ? undefined : (formatOfName(where) ?? ({ kind: 'ndjson' } as const));
}

function messageFormat(name: string | undefined) {
  const format = formatNamed(name);
  return format?.kind === 'text' || format?.kind === 'baskets' ? format : undefined;
}
