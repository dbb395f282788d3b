import { spawn } from 'node:child_process';
import { devNull } from 'node:os';
import { fileURLToPath } from 'node:url';
import { onTestFinished } from 'vitest';

export const CLI = fileURLToPath(new URL('../../dist/src/cli/main.js', import.meta.url));

export interface Exit {
  code: number | null;
  signal: NodeJS.Signals | null;
  stdout: string;
  stderr: string;
  /** Standard output, read as NDJSON. */
  rows(): any[];
}

export interface Call {
  cwd?: string;
  env?: Record<string, string | undefined>;
  /** All of standard input. With `null` it stays open, as `child.stdin`. */
  input?: string | Uint8Array | null;
}

export const parseLines = (text: string): any[] =>
  text
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line));

/** The user's own AWS keys and cache are out of bounds. */
const ISOLATED = {
  AWS_SHARED_CREDENTIALS_FILE: devNull,
  AWS_CONFIG_FILE: devNull,
  AWS_EC2_METADATA_DISABLED: 'true',
  XDG_CACHE_HOME: fileURLToPath(new URL('../../.cache/tests', import.meta.url)),
};

/** Starts the built command line, and kills it when the test ends. It inherits no broker and no AWS settings. */
export function startCli(args: readonly string[], { cwd, env, input = '' }: Call = {}) {
  const inherited = Object.entries(process.env).filter(([name]) => !/^(KAFKA_|AWS_|SCHEMA_REGISTRY)/.test(name));
  const child = spawn(process.execPath, [CLI, ...args], {
    cwd,
    env: { ...Object.fromEntries(inherited), ...ISOLATED, ...env },
  });
  const seen = { stdout: '', stderr: '' };
  for (const stream of ['stdout', 'stderr'] as const) {
    child[stream].setEncoding('utf8').on('data', (text: string) => {
      seen[stream] += text;
    });
  }
  child.stdin.on('error', () => {}); // A command that fails may never read its input.
  if (input !== null) child.stdin.end(input);

  const exit = new Promise<Exit>((resolve, reject) => {
    child.on('error', reject);
    child.on('close', (code, signal) => resolve({ code, signal, ...seen, rows: () => parseLines(seen.stdout) }));
  });
  const kill = (signal: NodeJS.Signals = 'SIGKILL') => {
    child.kill(signal);
    return exit;
  };
  onTestFinished(async () => void (await kill()));

  /** Resolves once standard output or standard error matches, and rejects if the process ends first. */
  const until = (pattern: RegExp) =>
    new Promise<RegExpExecArray>((resolve, reject) => {
      const look = () => {
        const match = pattern.exec(seen.stdout) ?? pattern.exec(seen.stderr);
        if (!match) return;
        for (const stream of [child.stdout, child.stderr]) stream.off('data', look);
        resolve(match);
      };
      for (const stream of [child.stdout, child.stderr]) stream.on('data', look);
      look();
      exit.then(() => reject(new Error(`It ended before it printed ${pattern}:\n${seen.stderr}`)), reject);
    });

  return { child, seen, exit, kill, until };
}

/** Runs the built command line to its end, whatever its exit code. */
export const cli = (args: readonly string[], call?: Call): Promise<Exit> => startCli(args, call).exit;

/** Like `cli`, but throws with standard error unless the exit code is 0. */
export async function cliOk(args: readonly string[], call?: Call): Promise<Exit> {
  const exit = await cli(args, call);
  if (exit.code !== 0) throw new Error(`thalweg ${args.join(' ')} exited with ${exit.code}:\n${exit.stderr}`);
  return exit;
}
