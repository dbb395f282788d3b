import { cpSync, readdirSync, readFileSync, rmSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { below, seeded } from '../../src/base/random.ts';
import type { Change } from '../../src/state/backend.ts';
import { openLevel } from '../../src/state/backends/level-backend.ts';
import { isDamage } from '../../src/state/damage.ts';
import { scratch } from '../support/scratch.ts';

const open = (folder: string) => openLevel(folder, { sync: false });
const fileOf = (folder: string, ending: RegExp) =>
  join(folder, readdirSync(folder).find((name) => ending.test(name)) as string);

/** A table with commits 0 to 4, and a log with 5 to 9, each of which spans several of its blocks. */
async function written(): Promise<string> {
  const folder = scratch();
  for (const first of [0, 5]) {
    const backend = await open(folder);
    for (let commit = first; commit < first + 5; commit++) {
      const changes = Array.from(
        { length: 900 },
        (_, key): Change => [`${commit}-${key}`, Buffer.from(`${key}`.repeat(20))],
      );
      await backend.write([...changes, ['last', Buffer.from(String(commit))]]);
    }
    await backend.close();
  }
  return folder;
}

function edit(file: string, change: (bytes: Buffer) => void): void {
  const bytes = readFileSync(file);
  change(bytes);
  writeFileSync(file, bytes);
}

async function lastCommit(folder: string): Promise<string> {
  const backend = await open(folder);
  const last = String(backend.get('last'));
  await backend.close();
  return last;
}

describe('a LevelDB', () => {
  it.each([/\.log$/, /\.ldb$/, /^MANIFEST/])('is refused, each time, if a bit has changed in %s', async (ending) => {
    const [sound, random] = [await written(), seeded(1)];
    for (let trial = 0; trial < 8; trial++) {
      const folder = scratch();
      cpSync(sound, folder, { recursive: true });
      edit(fileOf(folder, ending), (bytes) => {
        bytes[below(random, bytes.length)] ^= 1 << below(random, 8);
      });
      await expect(open(folder)).rejects.toThrow(/is damaged: .*\n.*backup/);
      expect(isDamage(await open(folder).catch((error) => error))).toBe(true);
    }
    expect(await lastCommit(sound)).toBe('9');
  });

  it.each([/\.log$/, /\.ldb$/, /^MANIFEST/, /^CURRENT/])('is refused if %s is missing', async (ending) => {
    const folder = await written();
    rmSync(fileOf(folder, ending));
    await expect(open(folder)).rejects.toThrow(/is damaged: .* is missing/);
  });

  it('is refused if a sector is blank before the last write', async () => {
    const folder = await written();
    edit(fileOf(folder, /\.log$/), (bytes) => bytes.fill(0, 4096, 8192));
    await expect(open(folder)).rejects.toThrow(/is damaged/);
  });

  it.each<[string, (log: string, size: number) => void]>([
    ['cut short', (log, size) => truncateSync(log, size - 1000)],
    ['left with a blank sector', (log, size) => edit(log, (bytes) => bytes.fill(0, size - 9000, size - 7000))],
  ])('opens at the commit before, if a crash has the last write %s', async (_, tear) => {
    const folder = await written();
    const log = fileOf(folder, /\.log$/);
    tear(log, statSync(log).size);
    expect(await lastCommit(folder)).toBe('8');
  });
});
