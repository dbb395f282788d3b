// The recipes of docs/service.md, taken from that page, in a project that has installed the packed package.
import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { eventually } from '../support/eventually.ts';
import { createTopic, freePort, hasKafka, kafkaBrokers, produceRows, readRows } from '../support/kafka.ts';
import { LONG } from '../support/long.ts';
import { ROOT } from '../support/root.ts';
import { scratch } from '../support/scratch.ts';

const page = readFileSync(join(ROOT, 'docs/service.md'), 'utf8');
const block = (language: string) => new RegExp(`\`\`\`${language}\n(.*?)\`\`\``, 's').exec(page)?.[1] ?? '';

function link(target: string, folder: string, name: string) {
  mkdirSync(dirname(join(folder, 'node_modules', name)), { recursive: true });
  symlinkSync(target, join(folder, 'node_modules', name));
}

it.skipIf(!hasKafka)('the service runs on Kafka from a bundle, beside only the external packages', async () => {
  const [project, deployed, port, topic] = [scratch(), scratch(), await freePort(), await createTopic(2)];
  const service = block('ts')
    .replace('8080', `${port}, '127.0.0.1'`)
    .replace(
      '{ brokers:',
      `{ app: '${topic}', compression: 'zstd', inputs: { views: 'kafka:${topic}' }, outputs: { counts: 'kafka:${topic}-out' }, brokers:`,
    );
  writeFileSync(join(project, 'service.ts'), service);
  writeFileSync(join(project, 'build.mjs'), block('js'));
  link(ROOT, project, 'thalweg');
  link(join(ROOT, 'node_modules/esbuild'), project, 'esbuild');
  execFileSync(process.execPath, ['build.mjs'], { cwd: project });

  cpSync(join(project, 'out'), join(deployed, 'out'), { recursive: true });
  writeFileSync(join(deployed, 'package.json'), '{"type":"module"}');
  const external = JSON.parse(
    /external: (\[.*?\])/s.exec(block('js'))?.[1].replaceAll("'", '"').replace(/,\s*]/, ']') ?? '',
  );
  for (const name of external.slice(0, 6)) link(join(ROOT, 'node_modules', name), deployed, name);

  await produceRows(topic, [{ page: 'a' }, { page: 'a' }], (_, partition) => ({ partition }));
  const env = { ...process.env, KAFKA_BROKERS: await kafkaBrokers() };
  const child = spawn(process.execPath, ['out/service.js'], { cwd: deployed, env, stdio: 'inherit' });
  onTestFinished(() => void child.kill('SIGKILL'));
  const exit = once(child, 'exit');
  const get = (path: string) => fetch(`http://127.0.0.1:${port}${path}`, { headers: { connection: 'close' } });
  await eventually(async () => child.exitCode ?? expect((await readRows(`${topic}-out`)).at(-1)).toBe(2));
  await eventually(async () => child.exitCode ?? expect(await (await get('/ready')).json()).toEqual({ lag: 0 }));
  expect(await (await get('/metrics')).text()).toContain('thalweg_records_read_total{input="views"} 2');
  child.kill('SIGTERM');
  expect(await exit).toEqual([0, null]);
});

const UNDER_JEST = `
  import { mkdtempSync, writeFileSync } from 'node:fs';
  import { from, pipeline, run } from 'thalweg';
  import { distinctCount } from 'thalweg/algorithms';
  import { drive, results } from 'thalweg/testing';

  const remembering = pipeline({
    name: 'remembering',
    flow: () => {
      const events = from('in').keyBy(() => 'k').map(({ n }) => n);
      const onRecord = (n, { state }) => {
        state.seen.add(n);
        return [{ ...state, own: state.seen instanceof Set && state.since instanceof Date }];
      };
      return {
        seen: events.stateful({ initial: () => ({ seen: new Set(), since: new Date(0) }), onRecord }),
        distinct: events.aggregate(distinctCount((n) => n)),
      };
    },
  });
  const last = { seen: new Set([1, 2]), since: new Date(0), own: true };

  test('results, and a driver that restarts', async () => {
    expect((await results(remembering, { inputs: { in: [{ n: 1 }, { n: 2 }] } })).seen.at(-1)).toStrictEqual(last);
    const first = await drive(remembering);
    await first.send('in', [{ n: 1 }]);
    const second = await first.restart();
    await second.send('in', [{ n: 2 }, { n: 1 }]);
    await second.end();
    expect(second.take('seen').at(-1)).toStrictEqual(last);
    expect(second.take('distinct').at(-1)).toBe(2);
  });

  test('a run on files, with state', async () => {
    const folder = mkdtempSync('run-');
    writeFileSync(folder + '/in.csv', 'n\\n1\\n2\\n');
    const options = { inputs: { in: folder + '/in.csv' }, outputs: { seen: folder + '/out.parquet' }, state: folder + '/state' };
    await run(remembering, { ...options, batchSize: 1, maxBatches: 1 }).done;
    await run(remembering, options).done;
    const copying = run(pipeline({ name: 'copy', flow: () => ({ out: from('in') }) }), { inputs: { in: options.outputs.seen } });
    const rows = [];
    for await (const row of copying.output('out')) rows.push(row);
    expect(rows.at(-1)).toEqual({ ...last, seen: [1, 2] });
    await expect(run(remembering, { ...options, inputs: { in: 'absent.csv' } }).done).rejects.toThrow(/no file or folder/);
  });

  (process.env.TOPIC ? test : test.skip)('a run on Kafka', async () => {
    const [topic, app] = [process.env.TOPIC, process.env.TOPIC + process.pid];
    const running = run(remembering, { app, brokers: process.env.KAFKA_BROKERS, inputs: { in: 'kafka:' + topic }, untilEnd: true });
    const counts = [];
    running.output('seen');
    running.output('distinct').subscribe((count) => counts.push(count));
    await running.done;
    expect(counts.at(-1)).toBe(2);
  });`;

it.runIf(LONG)('pipelines are tested under Jest, as ES modules and as CommonJS', { timeout: 600_000 }, async () => {
  const cwd = scratch();
  const npm = (...args: string[]) => execFileSync('npm', [...args, '--ignore-scripts'], { cwd, encoding: 'utf8' });
  mkdirSync(join(cwd, 'packed'));
  const { scripts: _, devDependencies: __, ...manifest } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
  writeFileSync(join(cwd, 'packed/package.json'), JSON.stringify(manifest));
  cpSync(join(ROOT, 'dist'), join(cwd, 'packed/dist'), { recursive: true });
  writeFileSync(join(cwd, 'package.json'), '{}');
  npm('install', '--install-links', '--prefer-offline', '--no-audit', './packed', 'jest@30', '@swc/core', '@swc/jest');
  writeFileSync(join(cwd, 'pipeline.test.js'), UNDER_JEST);
  const env: NodeJS.ProcessEnv = { ...process.env };
  if (hasKafka) {
    Object.assign(env, { TOPIC: await createTopic(1), KAFKA_BROKERS: await kafkaBrokers() });
    await produceRows(env.TOPIC as string, [{ n: 1 }, { n: 2 }]);
  }

  for (const [type, config, NODE_OPTIONS] of [
    ['module', '{}', '--experimental-vm-modules'],
    ['commonjs', block('json'), ''],
  ]) {
    writeFileSync(join(cwd, 'package.json'), JSON.stringify({ type }));
    writeFileSync(join(cwd, 'jest.config.json'), config);
    const args = [
      'node_modules/jest/bin/jest.js',
      '--runInBand',
      '--testTimeout=120000',
      '--modulePathIgnorePatterns=packed',
    ];
    const { status, stderr } = spawnSync(process.execPath, args, {
      cwd,
      env: { ...env, NODE_OPTIONS },
      encoding: 'utf8',
    });
    expect.soft(status, `${type}: ${stderr}`).toBe(0);
  }
});
