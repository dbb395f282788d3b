import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, openSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const CLI = fileURLToPath(new URL('../../dist/src/cli/main.js', import.meta.url));

/** An instance that starts while the broker is down says so and exits. A supervisor would start it again. */
const NO_BROKER_AT_START = /can't be reached.*\nCheck .*\n$/;

/** One instance of the application: a state directory, a log, and the process that runs on them for now. */
export class Instance {
  readonly name: string;
  readonly state: string;
  /** A fault is at work on it, and no other may be. */
  busy = false;
  readonly #log: string;
  readonly #args: readonly string[];
  readonly #onFailure: (problem: string) => void;
  #child: ChildProcess | undefined;
  #exited: Promise<unknown> = Promise.resolve();
  #mayEnd = false;
  #stopping = false;

  /** `args` are those of `thalweg run`. */
  constructor(name: string, folder: string, args: readonly string[], onFailure: (problem: string) => void) {
    this.name = name;
    this.state = join(folder, name);
    this.#log = join(folder, `${name}.log`);
    this.#args = args;
    this.#onFailure = onFailure;
  }

  /** Resolves when the process ends. To end unasked, or with a code other than 0, is a failure of the run. */
  start(...more: string[]): Promise<unknown> {
    const log = openSync(this.#log, 'a');
    const args = [CLI, 'run', ...this.#args, '--state', this.state, ...more];
    this.#child = spawn(process.execPath, args, { stdio: ['ignore', log, log] });
    closeSync(log);
    this.#stopping = false;
    this.#mayEnd = more.includes('--until-end');
    this.#exited = once(this.#child, 'exit').then(([code, signal]) => {
      // A process that is still starting has no handler for SIGTERM yet.
      if (this.#mayEnd && (code === 0 || signal === 'SIGKILL' || signal === 'SIGTERM')) return;
      const said = readFileSync(this.#log, 'utf8').slice(-3000);
      if (!NO_BROKER_AT_START.test(said)) return this.#onFailure(`${this.name} ended with ${signal ?? code}:\n${said}`);
      if (!this.#stopping) return this.start(...more);
    });
    return this.#exited;
  }

  signal(signal: NodeJS.Signals): void {
    this.#child?.kill(signal);
  }

  async stop(signal: 'SIGKILL' | 'SIGTERM'): Promise<void> {
    this.#mayEnd = this.#stopping = true;
    this.signal(signal);
    await this.#exited;
  }
}
