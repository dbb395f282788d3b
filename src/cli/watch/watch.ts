// `thalweg run --watch`: runs the command again at each save, and shows which rows changed.

import { type ChildProcess, fork } from 'node:child_process';
import { once } from 'node:events';
import { statSync } from 'node:fs';
import { relative, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { listFiles } from '../../connectors/files/index.ts';
import { sourceTexts } from '../../engine/launch/source-texts.ts';
import type { Flags } from '../arguments/config.ts';
import { counted, figure, print, tell } from '../output/terminal.ts';
import { stopSignal } from '../signals.ts';
import { MOST_ROWS, type Report, type Rows } from './report.ts';

/** In a child, it says whether to print the main output. */
const WATCHED = 'THALWEG_WATCHED';

const MOST_SHOWN = 10;

const IMPORT = 'A file that ';

/** The rows of `some` that `others` lacks. A row that stands twice counts twice. */
function without(some: readonly string[], others: readonly string[]): string[] {
  const left = new Map<string, number>();
  for (const row of others) left.set(row, (left.get(row) ?? 0) + 1);
  return some.filter((row) => {
    const count = left.get(row) ?? 0;
    left.set(row, count - 1);
    return count <= 0;
  });
}

function listed(sign: string, rows: readonly string[]): string[] {
  const shown = rows.slice(0, MOST_SHOWN).map((row) => `${sign} ${row.length > 300 ? `${row.slice(0, 300)}…` : row}`);
  return rows.length > MOST_SHOWN ? [...shown, `${sign} and ${figure(rows.length - MOST_SHOWN)} more`] : shown;
}

export function describeChanges(before: Rows, after: Rows): string[] {
  return Object.keys({ ...before, ...after }).flatMap((output) => {
    const [was = [], is = []] = [before[output], after[output]];
    if (Math.max(was.length, is.length) > MOST_ROWS)
      return `${output}: over ${figure(MOST_ROWS)} rows, which are not compared.`;
    const [removed, added] = [without(was, is), without(is, was)];
    if (removed.length + added.length === 0) return `${output}: no change in ${counted(is.length, 'row')}.`;
    const counts = `${figure(removed.length)} removed, ${figure(added.length)} added, ${figure(is.length - added.length)} the same`;
    return [`${output}: ${counts}.`, ...listed('-', removed), ...listed('+', added)];
  });
}

/** It goes by the name, so it follows an editor that saves by renaming. */
function versionOf(file: string): string {
  const { mtimeMs, ino, size } = statSync(file);
  return [file, mtimeMs, ino, size].join();
}

/** Tells which of the things that it follows has changed since the last look. One may not exist yet. */
class Changes {
  readonly #followed = new Map<string, { read(): Promise<string>; last: Promise<string> }>();

  follow(name: string, version: () => unknown): void {
    const read = () => Promise.resolve().then(version).then(String, String);
    if (!this.#followed.has(name)) this.#followed.set(name, { read, last: read() });
  }

  followFile(file: string): void {
    this.follow(relative('.', file), () => versionOf(resolve(file)));
  }

  /** The imports are read from the text, which also finds those that are missing or do not load. */
  followScript(file: string): void {
    this.followFile(file);
    this.follow(`${IMPORT}${relative('.', file)} imports`, () => sourceTexts(resolve(file)).slice(1));
  }

  async look(): Promise<string | undefined> {
    const changed: string[] = [];
    for (const [name, followed] of this.#followed) {
      const before = await followed.last;
      followed.last = followed.read();
      if (before !== (await followed.last)) changed.push(name);
    }
    return changed.find((name) => !name.startsWith(IMPORT)) ?? changed[0];
  }
}

/** Goes on until `stop`. A run that fails is reported, and the next is compared with the last that did not. */
async function watch(pipeline: string, flags: Flags, stop: AbortSignal): Promise<void> {
  const changes = new Changes();
  let [child, changed, wake]: [ChildProcess | undefined, string | undefined, () => void] = [
    undefined,
    undefined,
    () => {},
  ];
  const interrupt = () => {
    child?.kill('SIGKILL');
    wake();
  };
  const poll = async () => {
    while (!stop.aborted) {
      await sleep(200);
      const name = await changes.look();
      if (name === undefined) continue;
      changed = name;
      interrupt();
    }
  };
  for (const script of [pipeline, flags.config ?? 'thalweg.config']) {
    for (const ending of ['', '.ts', '.mts', '.js', '.mjs']) changes.followScript(script + ending);
  }
  void poll();
  stop.addEventListener('abort', interrupt);

  let last: Rows | undefined;
  for (let runs = 0; !stop.aborted; runs++) {
    if (changed) tell(`\n${changed} has changed.`);
    changed = undefined;
    const env = { ...process.env, [WATCHED]: last ? 'quiet' : 'print' };
    child = fork(process.argv[1], process.argv.slice(2), { env, stdio: ['ignore', 1, 2, 'ipc'] });
    child.on('message', (report: Report) => {
      if ('files' in report) {
        for (const file of report.files) changes.followFile(file);
        for (const where of report.inputs ?? [])
          changes.follow(where, async () => (await listFiles(where)).map(versionOf));
      } else {
        if (last) print(describeChanges(last, report.rows).join('\n'));
        last = report.rows;
      }
    });
    const [code] = await once(child, 'close');
    // No save mends a wrong call.
    if (runs === 0 && code === 2) {
      process.exitCode = code;
      return;
    }
    if (changed || stop.aborted) continue;
    tell('Waiting for a change. Press Ctrl-C to end.');
    await new Promise<void>((resolve) => (wake = resolve));
  }
}

export async function runWatched(pipeline: string, flags: Flags): Promise<void> {
  const role = process.send && process.env[WATCHED];
  if (!role) return watch(pipeline, flags, stopSignal());
  await (await import('./watched-run.ts')).watchedRun(pipeline, flags, role === 'print');
}
