import { closeSync, openSync, readdirSync, readFileSync, statSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { type Command, type Measurement, measure } from '../harness/index.ts';

export const START = Date.UTC(2025, 0, 1);

/** Writes `count` lines, and returns the path. */
export function writeLines(path: string, count: number, line: (index: number) => string): string {
  const file = openSync(path, 'w');
  for (let first = 0; first < count; first += 50_000) {
    const lines = Array.from({ length: Math.min(50_000, count - first) }, (_, index) => line(first + index));
    writeSync(file, `${lines.join('\n')}\n`);
  }
  closeSync(file);
  return path;
}

/** Sums the numbers of a file that has one on each line. It may be too large for one string. */
export function sumOfLines(path: string): number {
  let [sum, number] = [0, 0];
  for (const byte of readFileSync(path)) {
    if (byte === 10) [sum, number] = [sum + number, 0];
    else number = number * 10 + byte - 48;
  }
  return sum;
}

export function expectEqual(what: string, found: number, expected: number): undefined {
  if (found !== expected) throw new Error(`${what} is ${found}, and should be ${expected}.`);
}

function megabytesIn(folder: string): number {
  try {
    const files = readdirSync(folder, { recursive: true, encoding: 'utf8' });
    return (
      files.reduce((sum, file) => sum + (statSync(join(folder, file), { throwIfNoEntry: false })?.size ?? 0), 0) / 1e6
    );
  } catch {
    return 0;
  }
}

/** Measures a run, and the most that its state folder held. At the end of a run, the folder says little. */
export async function measureWithState(command: Command, state: string): Promise<Measurement & { disk: number }> {
  let disk = 0;
  const look = () => {
    disk = Math.max(disk, megabytesIn(state));
  };
  const sampler = setInterval(look, 100);
  try {
    const measurement = await measure([...command, '--state', state]);
    look();
    return { ...measurement, disk };
  } finally {
    clearInterval(sampler);
  }
}
