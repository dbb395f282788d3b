import { execFileSync, spawnSync } from 'node:child_process';
import { mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { shippedPipelines } from '../../src/engine/launch/load-pipeline.ts';
import { copyOf, starter } from '../../src/project/contents.ts';
import { createProject } from '../../src/project/create.ts';
import { cli, cliOk } from '../support/cli.ts';
import { ROOT } from '../support/root.ts';
import { scratch } from '../support/scratch.ts';

const manifestIn = (folder: string) => JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));

describe('init', () => {
  test('makes a package of a new folder, which depends on the running copy', () => {
    const folder = join(scratch(), 'My Alerts');
    const written = createProject(folder, starter());
    expect(readdirSync(folder).sort()).toEqual([...written, 'package.json'].sort());
    expect(manifestIn(folder)).toMatchObject({
      name: 'my-alerts',
      scripts: { test: 'vitest run', typecheck: 'tsc' },
      dependencies: { thalweg: `file:${ROOT}` },
    });
  });

  test('keeps the settings, scripts and versions that a project has', () => {
    const folder = scratch();
    const own = { name: 'a', scripts: { test: 'jest' }, dependencies: { thalweg: '1', typescript: '5' }, files: [] };
    writeFileSync(join(folder, 'package.json'), JSON.stringify(own));
    writeFileSync(join(folder, 'tsconfig.json'), '{}');
    expect(createProject(folder, starter())).not.toContain('tsconfig.json');
    expect(readFileSync(join(folder, 'tsconfig.json'), 'utf8')).toBe('{}');
    expect(manifestIn(folder)).toMatchObject(own);
    expect(Object.keys(manifestIn(folder).devDependencies)).toEqual(['@types/node', 'vitest']);
  });

  test.each([
    ['payments.csv', 'mine', /payments\.csv exists already, so nothing was written/],
    ['package.json', '{"name": ', /package\.json can't be read/],
    ['package.json', '[]', /package\.json can't be read/],
    ['package.json', 'null', /package\.json can't be read/],
    ['package.json', '{"dependencies": null}', /package\.json can't be read/],
  ])('writes nothing where %s holds %s', (name, text, message) => {
    const folder = scratch();
    writeFileSync(join(folder, name), text);
    expect(() => createProject(folder, starter())).toThrow(message);
    expect(readdirSync(folder)).toEqual([name]);
    expect(readFileSync(join(folder, name), 'utf8')).toBe(text);
  });

  test('says so when its folder is a file', () => {
    const file = join(scratch(), 'notes');
    writeFileSync(file, '');
    expect(() => createProject(file, starter())).toThrow(expect.objectContaining({ code: 'output' }));
  });
});

describe('init --from', () => {
  test('suggests the nearest name', async () => {
    const exit = await cli(['init', '--from', 'wordcount'], { cwd: scratch() });
    expect(exit).toMatchObject({ code: 2, stderr: expect.stringContaining('Did you mean "word-count"?') });
  });

  test('prints a call that runs the copy on its sample', async () => {
    const cwd = scratch();
    const { stdout } = await cliOk(['init', '--from', 'word-count'], { cwd });
    const [, call] = /npx thalweg (.*)/.exec(stdout) ?? [];
    expect((await cliOk(call.split(' '), { cwd })).rows().length).toBeGreaterThan(0);
  });

  test('gives, for every shipped pipeline, a project that type-checks and passes its test', async () => {
    const folder = scratch();
    mkdirSync(join(folder, 'node_modules'));
    symlinkSync(ROOT, join(folder, 'node_modules/thalweg'));
    for (const tool of ['vitest', '@types']) {
      symlinkSync(join(ROOT, 'node_modules', tool), join(folder, 'node_modules', tool));
    }
    const names = shippedPipelines();
    for (const name of names) {
      const contents = await copyOf(name);
      expect(contents.files['pipeline.test.ts'], name).toMatch(/toHaveLength\([1-9]/);
      createProject(join(folder, name), contents);
    }
    const tool = (name: string) => join(ROOT, 'node_modules/.bin', name);

    writeFileSync(join(folder, 'tsconfig.json'), readFileSync(join(ROOT, 'starter/tsconfig.json')));
    expect(spawnSync(tool('tsc'), { cwd: folder, encoding: 'utf8' })).toMatchObject({ stdout: '', status: 0 });

    // One process runs them all, each in its own folder.
    const enter = names.map(
      (name) => `describe('${name}', async () => {
        beforeAll(() => process.chdir(${JSON.stringify(join(folder, name))}));
        await import('./${name}/pipeline.test.ts');
      });`,
    );
    writeFileSync(join(folder, 'all.test.js'), `import { beforeAll, describe } from 'vitest';\n${enter.join('\n')}`);
    const config = { test: { include: ['all.test.js'], server: { deps: { external: [join(ROOT, 'dist')] } } } };
    writeFileSync(join(folder, 'vitest.config.mjs'), `export default ${JSON.stringify(config)};`);
    const env = { PATH: process.env.PATH, NO_COLOR: '1' };
    const output = execFileSync(tool('vitest'), ['run'], { cwd: folder, env, encoding: 'utf8' });
    expect(output).toMatch(new RegExp(`Tests +${names.length} passed`));
  }, 600_000);
});
