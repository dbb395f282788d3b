import { describe, expect, it } from 'vitest';
import { shippedPipelines } from '../../src/engine/launch/load-pipeline.ts';
import { demoOf } from '../../src/generators/catalogue.ts';
import { cli, cliOk } from '../support/cli.ts';

describe('the command line', () => {
  it("has an example in every command's help", async () => {
    const commands = [...(await cliOk(['--help'])).stdout.matchAll(/^ {2}(\w+) \[options\]/gm)].map(([, name]) => name);
    expect(commands).toEqual(expect.arrayContaining(['run', 'replay', 'check', 'list', 'feed']));
    for (const name of commands)
      expect((await cliOk([name, '--help'])).stdout).toContain(`Examples:\n  thalweg ${name}`);
  });

  it('exits with 2 at a wrong call, and suggests the nearest name', async () => {
    expect(await cli(['rnu'])).toMatchObject({ code: 2, stderr: expect.stringContaining('Did you mean run?') });
    const exit = await cli(['check', 'wordcount']);
    expect(exit).toMatchObject({ code: 2, stderr: expect.stringContaining('Did you mean "word-count"?') });
  });

  it('lists every shipped pipeline under the name of its file, and each has a demo', async () => {
    const listed = JSON.parse((await cliOk(['list', '--json'])).stdout);
    expect(listed).toEqual(shippedPipelines().map((name) => ({ name, description: expect.stringMatching(/\w/) })));
    for (const name of shippedPipelines()) expect(await demoOf(name), name).toBeDefined();
  });

  it("checks a pipeline, and prints its inputs, its parameters' values and its plan", async () => {
    const { stdout } = await cliOk(['check', 'windowed-totals', '--set', 'size=300s']);
    expect(stdout).toMatch(/events +\{key, ts, value\}, time from "ts", grace 5s/);
    expect(stdout).toMatch(/size +5m +duration +The length of a window/);
    expect(stdout).toContain('window(tumbling(5m))');
    expect((await cliOk(['check', 'word-count', '--mermaid'])).stdout).toMatch(/^flowchart TD\n/);
  });
});
