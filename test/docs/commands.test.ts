// The calls that the manual, the examples and --help show are parsed by the real command line, though not run.
// test/package runs those of the README and the tutorial.
import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { createProgram } from '../../src/cli/program.ts';
import { definitionOf } from '../../src/dsl/pipeline.ts';
import { loadPipeline, shippedPipelines } from '../../src/engine/launch/load-pipeline.ts';
import { ROOT } from '../support/root.ts';
import { blocksOf, PAGES, textOf } from './pages.ts';

const CALL = /(?:^(?:\/\/)? *(?:\w+=\S+ )*|[|&;] *|npx )thalweg +((?:'[^']*'|"[^"]*"|[^'"|&;<>#\n])+)/gm;

const callsIn = (script: string) =>
  [...script.replace(/\\\n/g, ' ').matchAll(CALL)].map(([, call]) =>
    [...call.matchAll(/(?:'[^']*'|"[^"]*"|\S)+/g)].map(([word]) => word.replace(/['"]/g, '')),
  );

const scriptOf = (page: string) =>
  blocksOf(page)
    .filter(({ language }) => language === 'sh')
    .map(({ code }) => code)
    .join('');

function helpText(): string {
  let text = '';
  for (const command of createProgram().commands) {
    command.configureOutput({ writeOut: (part) => (text += part) }).outputHelp();
  }
  return text;
}

/** Throws at an unknown command, flag or value, and at a parameter that a shipped pipeline lacks. */
async function check(words: string[]): Promise<void> {
  const program = createProgram();
  for (const command of [program, ...program.commands]) command.exitOverride().configureOutput({ writeErr() {} });
  for (const command of program.commands) command.action(() => {});
  await program.parseAsync(words, { from: 'user' });

  if (!shippedPipelines().includes(words[1])) return;
  const known = Object.keys(definitionOf(await loadPipeline(words[1])).params);
  const named = words.filter((_, place) => ['--set', '--sweep'].includes(words[place - 1]));
  for (const [name] of named.map((word) => word.split('='))) {
    if (!known.includes(name)) throw new Error(`${words[1]} has no parameter ${name}`);
  }
}

const examples = readdirSync(join(ROOT, 'examples'))
  .map((name) => `examples/${name}/pipeline.ts`)
  .filter((path) => existsSync(join(ROOT, path)));

test.each([
  ['the manual', () => PAGES.map(scriptOf).join('')],
  ['the examples', () => examples.map(textOf).join('')],
  ['--help', helpText],
])('every call in %s is one that the command line takes', async (_, script) => {
  const calls = callsIn(script());
  expect(calls.length).toBeGreaterThan(2);
  const faults: string[] = [];
  for (const words of calls) await check(words).catch(({ message }) => faults.push(`${words.join(' ')}: ${message}`));
  expect(faults).toEqual([]);
});

test.each(['run word-count --inn a.txt', 'run word-count --set colour=red', 'walk'])('"%s" would be caught', (call) =>
  expect(check(call.split(' '))).rejects.toThrow(),
);

test('the page on the command line names every command', () => {
  const page = textOf('docs/command-line.md');
  const names = createProgram().commands.map((command) => command.name());
  expect(names.filter((name) => !new RegExp(`^\\| \`${name}\\b`, 'm').test(page))).toEqual([]);
});
