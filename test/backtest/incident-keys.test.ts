import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { cliOk } from '../support/cli.ts';
import { toLines } from '../support/ndjson.ts';
import { scratch } from '../support/scratch.ts';

it("matches an incident's key however its accents are saved, and warns of one that no row has", async () => {
  const cwd = scratch();
  const flow = "() => ({ scores: from('in', { time: 'ts' }).keyBy((row) => row.site) })";
  const source = `import { from, pipeline } from 'thalweg';\nexport default pipeline({ name: 'as-is', flow: ${flow} });`;
  writeFileSync(join(cwd, 'as-is.ts'), source);
  writeFileSync(join(cwd, 'incidents.csv'), 'start,end,key\n1,2,cafe\u0301\n1,2,North\n');
  const input = toLines([1, 2, 3].flatMap((ts) => ['café', 'north'].map((site) => ({ ts, site, anomaly: ts === 2 }))));
  const { stderr } = await cliOk(['replay', 'as-is.ts', '--in', '-', '--labels', 'incidents.csv'], { cwd, input });
  expect(stderr).toMatch(/No row has the key of the incidents of \["North"\].*Incidents caught +1 of 2/s);
});
