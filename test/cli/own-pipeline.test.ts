import { spawnSync } from 'node:child_process';
import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { describe, expect, it } from 'vitest';
import { cli, cliOk } from '../support/cli.ts';
import { scratch } from '../support/scratch.ts';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));

// The types and comments vanish in compiling, and the lines must stay where they are.
const ORDERS = `import { from, pipeline, z } from 'thalweg';
import { isolationForest } from 'thalweg/algorithms';
import { taxed } from './lib/tax.ts';

interface Unused {
  field: typeof isolationForest;
}
/**
 * An order.
 */
const Order = z.object({ amount: z.number() });

export default pipeline({
  name: 'orders',
  params: { strict: z.boolean().default(false) },
  flow: ({ strict }) => {
    if (strict) throw new RangeError('too strict');
    return {
      totals: from('orders', { schema: Order })
        .map((order) => ({ total: taxed(order.amount), kind: typeof isolationForest }))
        .to({ display: ({ total }) => 'EUR ' + total }),
    };
  },
});
export type { Unused };
`;
const TAX = `type Amount = number;

export function taxed(amount: Amount): Amount {
  if (amount < 0) throw new Error('a refund');
  return amount * 2;
}
`;

function project(files: Record<string, string> = {}) {
  const cwd = join(scratch(), 'my project');
  for (const [name, text] of Object.entries({ 'orders.ts': ORDERS, 'lib/tax.ts': TAX, ...files })) {
    mkdirSync(dirname(join(cwd, name)), { recursive: true });
    writeFileSync(join(cwd, name), text);
  }
  return cwd;
}

describe("a user's own pipeline", () => {
  it('runs from a folder where nothing is installed, and shows its own lines to a person', async () => {
    const call = { cwd: project(), input: '{"amount":2}\n' };
    expect((await cliOk(['run', 'orders.ts', '--in', '-'], call)).rows()).toEqual([{ total: 4, kind: 'function' }]);
    expect((await cliOk(['run', 'orders.ts', '--in', '-', '--table'], call)).stdout).toBe('EUR 4\n');
  });

  it('runs as plain JavaScript on the running copy, though another is installed beside it', async () => {
    const cwd = project({
      'copy.mjs':
        "import { from, pipeline } from 'thalweg';\nimport { step } from './step.mjs';\nsetInterval(() => {}, 1000);\nexport const copy = pipeline({ name: 'copy', flow: () => ({ out: step(from('in')) }) });",
      'step.mjs': 'export const step = (stream) => stream.count();',
      'node_modules/thalweg/package.json': '{"name":"thalweg","type":"module","main":"index.js"}',
      'node_modules/thalweg/index.js':
        "export const from = () => ({ count() {} });\nexport const pipeline = () => 'the other copy';",
    });
    expect((await cliOk(['run', 'copy.mjs', '--in', '-'], { cwd, input: '{}\n{}\n' })).rows().at(-1)).toBe(2);
  });

  it("names the user's files and lines at a throw, and none of ours", async () => {
    const cwd = project();
    const { code, stderr } = await cli(['run', 'orders.ts', '--in', '-'], { cwd, input: '{"amount":-1}\n' });
    expect([code, stderr]).toEqual([1, expect.stringContaining('a refund')]);
    const frames = stderr.split('\n').filter((line) => line.startsWith('    at '));
    expect(frames).toEqual([`    at ${cwd}/lib/tax.ts:4`, `    at ${cwd}/orders.ts:20`]);
    expect((await cli(['check', 'orders.ts', '--set', 'strict'], { cwd })).stderr).toContain(
      `${cwd}/orders.ts:17 threw RangeError: too strict`,
    );
  });

  it.each([
    ['const a = 1;\n\nconst b = (;\n', /own\.ts:3: Unexpected token.*\nFix the syntax\.\n$/],
    ["import 'left-pad';", /needs "left-pad", which is not there\.\nInstall it/],
    ['export default 1;', /exports no pipeline\.\nWrite: export default pipeline/],
  ])('explains the file %j', async (text, message) => {
    const exit = await cli(['check', 'own.ts'], { cwd: project({ 'own.ts': text }) });
    expect(exit).toMatchObject({ code: 1, stderr: expect.stringMatching(message) });
  });

  it('has a wrong field name found by tsc, and nothing else', () => {
    const compilerOptions = {
      strict: true,
      module: 'nodenext',
      noEmit: true,
      skipLibCheck: true,
      allowImportingTsExtensions: true,
    };
    const cwd = project({
      'wrong.ts': ORDERS.replace('order.amount', 'order.amont'),
      'package.json': '{"type":"module"}',
      'tsconfig.json': JSON.stringify({ compilerOptions }),
    });
    mkdirSync(join(cwd, 'node_modules'));
    symlinkSync(ROOT, join(cwd, 'node_modules/thalweg'), 'junction');
    const tsc = spawnSync(process.execPath, [join(ROOT, 'node_modules/typescript/bin/tsc')], { cwd, encoding: 'utf8' });
    expect(tsc.stdout).toMatch(/^wrong\.ts\(20,\d+\): error TS\d+: Property 'amont' does not exist[^\n]*\n$/);
  });
});
