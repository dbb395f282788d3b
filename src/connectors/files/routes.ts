// An output with `{route}` in its path: one file for each route.
import { createHash } from 'node:crypto';
import { appendFileSync, readFileSync, rmSync } from 'node:fs';
import { ThalwegError } from '../../base/errors.ts';
import type { Mark, OutputRecord, OutputWriter } from '../log.ts';
import { checkVersion, createEmpty, hiddenBeside, sizeOf, sync } from './disk.ts';

export const ROUTE = '{route}';

const MAX_SEGMENT = 120;

const escaped = (text: string) => Buffer.from(text).toString('hex').toUpperCase().replace(/../g, '%$&');

/**
 * Any text as one part of a path, which neither leads elsewhere nor is hidden from a listing. Different texts stay
 * different, and a very long one ends in its hash.
 */
export function safeSegment(text: string): string {
  if (text === '') return '%';
  const safe = text.replace(/^[._]|\.$|[^\p{L}\p{N}._=@+-]/gu, escaped);
  if (Buffer.byteLength(safe) <= MAX_SEGMENT) return safe;
  return `${[...safe].slice(0, 24).join('')}~${createHash('sha256').update(safe).digest('hex').slice(0, 20)}`;
}

export type RoutesMark = { version: 1; routes: [segment: string, mark: Mark][] };

export class RoutedFiles implements OutputWriter {
  readonly #pattern: string;
  readonly #open: (path: string, mark: Mark | undefined) => OutputWriter;
  readonly #writers = new Map<string, OutputWriter>();
  /** Lists the routes that were begun since the last commit, so that recovery can remove their files. */
  readonly #journal: string | undefined;
  #journaled = false;

  constructor(
    pattern: string,
    open: (path: string, mark: Mark | undefined) => OutputWriter,
    mark: RoutesMark | undefined,
    durable: boolean,
  ) {
    checkVersion(mark, pattern);
    this.#pattern = pattern;
    this.#open = open;
    const name = createHash('sha256').update(pattern).digest('hex').slice(0, 8);
    this.#journal = durable ? hiddenBeside(`${pattern.split(ROUTE)[0]}routes`, name) : undefined;
    for (const [segment, own] of mark?.routes ?? []) this.#writers.set(segment, open(this.#pathOf(segment), own));
    if (this.#journal === undefined || sizeOf(this.#journal) === undefined) return;
    for (const segment of readFileSync(this.#journal, 'utf8').split('\n').slice(0, -1)) {
      if (!this.#writers.has(segment) && /^[^./\\][^/\\]*$/.test(segment))
        rmSync(this.#pathOf(segment), { force: true });
    }
    rmSync(this.#journal);
  }

  async write(records: readonly OutputRecord[]): Promise<void> {
    const groups = new Map<string, OutputRecord[]>();
    for (const record of records) {
      if (record.route === undefined) {
        const problem = `${this.#pattern} has {route} in it, but the output gives no route.`;
        throw new ThalwegError('usage', problem, 'End the output with .to({ route }), or bind it to one file.');
      }
      if (!groups.get(record.route)?.push(record)) groups.set(record.route, [record]);
    }
    for (const [route, group] of groups) {
      const segment = safeSegment(String(route));
      await (this.#writers.get(segment) ?? (await this.#begin(segment))).write(group);
    }
  }

  async prepare(last: boolean): Promise<RoutesMark> {
    const routes: RoutesMark['routes'] = [];
    for (const [segment, writer] of this.#writers) routes.push([segment, await writer.prepare(last)]);
    return { version: 1, routes };
  }

  async publish(): Promise<void> {
    for (const writer of this.#writers.values()) await writer.publish();
    if (this.#journal && this.#journaled) rmSync(this.#journal, { force: true });
    this.#journaled = false;
  }

  async close(): Promise<void> {
    for (const writer of this.#writers.values()) await writer.close();
  }

  #pathOf(segment: string): string {
    return this.#pattern.split(ROUTE).join(segment);
  }

  async #begin(segment: string): Promise<OutputWriter> {
    if (this.#journal) {
      if (!this.#journaled) createEmpty(this.#journal, true);
      this.#journaled = true;
      appendFileSync(this.#journal, `${segment}\n`);
      await sync(this.#journal);
    }
    const writer = this.#open(this.#pathOf(segment), undefined);
    this.#writers.set(segment, writer);
    return writer;
  }
}
