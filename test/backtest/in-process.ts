// The command `replay` without a process of its own, so that a test can afford many calls.
import { mkdirSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { vi } from 'vitest';
import type { ReplayFlags } from '../../src/cli/commands/replay.ts';
import { toLines } from '../support/ndjson.ts';
import { scratch } from '../support/scratch.ts';

// The built one, loaded by Node itself, which is the copy that a pipeline's file imports.
const { replayCommand } = createRequire(import.meta.url)('../../dist/src/cli/actions/backtest.js');

/** Writes the files, lists as NDJSON, and gives a way to name them. */
export function folderOf(files: Record<string, string | readonly unknown[]>) {
  const folder = scratch();
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), typeof content === 'string' ? content : toLines(content));
  }
  return (name: string) => join(folder, name);
}

export const pipelineOf = (flow: string, params = '{}') => `import { all, from, pipeline, tumbling, z } from 'thalweg';
export default pipeline({ name: 'own', params: ${params}, flow: (params) => ({ scores: ${flow} }) });`;

/** What `--json` prints, with what was said beside it. */
export async function findingsOf(pipeline: string, flags: Partial<ReplayFlags>): Promise<any> {
  const [out, said] = [process.stdout, process.stderr].map((stream) => vi.spyOn(stream, 'write').mockReturnValue(true));
  try {
    await replayCommand(
      pipeline,
      { json: true, workers: flags.sweep && 1, ...flags } as ReplayFlags,
      new AbortController().signal,
    );
    return { ...JSON.parse(String(out.mock.calls[0][0])), said: said.mock.calls.map(([text]) => text).join('') };
  } finally {
    out.mockRestore();
    said.mockRestore();
  }
}
