// Measures any program from outside, so that Node, Java and Python are all held to the same clock.
import { spawn } from 'node:child_process';
import { readFileSync } from 'node:fs';
import type { Readable } from 'node:stream';

export type Command = readonly string[];

export interface Measurement {
  /** Wall time. */
  seconds: number;
  /** User and system time, of every thread and every process that the program waited for. */
  cpuSeconds: number;
  /** Peak resident memory. It is NaN on a system without /proc. */
  megabytes: number;
  /** The CPU time that the broker spent meanwhile, where it is known. */
  brokerSeconds?: number;
  stdout: string;
  stderr: string;
}

export interface Launch {
  cwd?: string;
  env?: Record<string, string | undefined>;
  /** Sees standard output as it comes. */
  onOutput?: (text: string) => void;
}

// The inner shell reports its process id and becomes the program. The outer one then reports its children's times.
const WRAPPER = `sh -c 'echo $$ >&3; exec "$@" 3>&-' sh "$@"; code=$?; times >&3; exit $code`;

/** The kernel's own high-water marks, summed over a process and those that its main thread started. */
function peakKilobytes(pid: number): number {
  try {
    const own = Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1] ?? 0);
    return own + childrenOf(pid).reduce((sum, child) => sum + peakKilobytes(child), 0);
  } catch {
    return 0;
  }
}

/** The CPU time of a running process so far. Linux counts it in hundredths of a second. */
export function cpuSecondsOf(pid: number | undefined): number {
  try {
    const fields = readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ')[1].split(' ');
    return (Number(fields[11]) + Number(fields[12])) / 100;
  } catch {
    return Number.NaN;
  }
}

export function childrenOf(pid: number): number[] {
  try {
    return readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8').split(' ').filter(Boolean).map(Number);
  } catch {
    return [];
  }
}

function cpuSecondsIn(report: string): number {
  const ofChildren = report.trim().split('\n').at(-1) ?? '';
  const times = [...ofChildren.matchAll(/(\d+)m([\d.,]+)s/g)];
  return times.reduce((sum, time) => sum + Number(time[1]) * 60 + Number(time[2].replace(',', '.')), 0);
}

/** Starts a program that may run until `stop` sends it a signal. `done` rejects if it fails by itself. */
export function start(command: Command, { cwd, env, onOutput }: Launch = {}) {
  const began = performance.now();
  const child = spawn('sh', ['-c', WRAPPER, 'sh', ...command], {
    cwd,
    env: { ...process.env, ...env },
    stdio: ['ignore', 'pipe', 'pipe', 'pipe'],
  });
  const [stdout, stderr, report] = [1, 2, 3].map((fd) => {
    const gathered = { text: '' };
    (child.stdio[fd] as Readable).setEncoding('utf8').on('data', (text: string) => {
      gathered.text += text;
      if (fd === 1) onOutput?.(text);
    });
    return gathered;
  });
  const pid = () => Number.parseInt(report.text, 10);
  let [peak, stopped, ended] = [0, false, false];
  const sample = () => {
    peak = Math.max(peak, peakKilobytes(pid()));
  };
  const sampler = setInterval(sample, 25);

  const done = new Promise<Measurement>((resolve, reject) => {
    child.on('error', reject).on('close', (code) => {
      ended = true;
      clearInterval(sampler);
      if (code !== 0 && !stopped) {
        return reject(new Error(`${command.join(' ')} exited with ${code}:\n${stderr.text.slice(-4000)}`));
      }
      resolve({
        seconds: (performance.now() - began) / 1000,
        cpuSeconds: cpuSecondsIn(report.text),
        megabytes: peak ? (peak * 1024) / 1e6 : Number.NaN,
        stdout: stdout.text,
        stderr: stderr.text,
      });
    });
  });
  const stop = (signal: NodeJS.Signals = 'SIGTERM') => {
    stopped = true;
    sample();
    if (!ended && pid() > 0) process.kill(pid(), signal);
    return done;
  };
  return { done, stop, pid, said: () => stderr.text };
}

/** Runs a program to its end. */
export const measure = (command: Command, launch?: Launch): Promise<Measurement> => start(command, launch).done;
