import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, constants, openSync, readFileSync, readSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { from, pipeline, type Run, run, z } from 'thalweg';
import { describe, expect, it, onTestFinished } from 'vitest';
import { CLI, cli, cliOk, parseLines, startCli } from '../support/cli.ts';
import { eventually } from '../support/eventually.ts';
import { createTopic, hasKafka, kafkaBrokers, produceRows, readRows } from '../support/kafka.ts';
import { LONG } from '../support/long.ts';
import { scratch } from '../support/scratch.ts';

const never = new Promise<never>(() => {});
const numbers = (count: number) => Array.from({ length: count }, (_, n) => ({ n }));
const lines = (rows: unknown[]) => rows.map((row) => `${JSON.stringify(row)}\n`).join('');
const rowsOf = (file: string) => parseLines(readFileSync(file, 'utf8'));

describe('a stop that is held up', () => {
  it('gives up the batch behind a slow mapAsync, and the next run does it', async () => {
    const [input, out, state] = ['in.ndjson', 'out.ndjson', 'state'].map((name) => join(scratch(), name));
    writeFileSync(input, lines(numbers(10)));
    const calling = (call: (n: number) => Promise<unknown>) =>
      run(
        pipeline({
          name: 'p',
          flow: () => ({ out: from<{ n: number }>('in').mapAsync(({ n }) => call(n).then(() => ({ n }))) }),
        }),
        {
          inputs: { in: input },
          outputs: { out },
          state,
          batchSize: 4,
          stopTimeout: 20,
        },
      );
    const first = calling(async (n) => n >= 5 && Promise.all([first.stop(), never]));
    expect(await first.done).toMatchObject({
      read: { in: 4 },
      finished: false,
      warnings: [expect.stringMatching(/gave up the batch/)],
    });
    await calling(async () => {}).done;
    expect(rowsOf(out)).toEqual(numbers(10));
  });

  it('leaves a whole file where there is no state to go on from', async () => {
    const out = join(scratch(), 'out.json');
    const call = async ({ n }: { n: number }) => (n < 5 ? { n } : Promise.all([running.stop(), never]));
    const flow = () => ({ out: from<{ n: number }>('in').mapAsync(call) });
    const running: Run = run(pipeline({ name: 'p', flow }), {
      inputs: { in: numbers(10) },
      outputs: { out },
      batchSize: 4,
      stopTimeout: 20,
    });
    await running.done;
    expect(JSON.parse(readFileSync(out, 'utf8'))).toEqual(numbers(4));
  });

  it.each(['write', 'close'])("does not wait for a sink's hanging %s", async (method) => {
    const hang = () => Promise.all([running.stop(), never]);
    const sink = { write: async () => {}, [method]: hang };
    const flow = () => ({ out: from('in').sink(() => sink, { timeout: 'forever' }) });
    const running = run(pipeline({ name: 'p', flow }), { inputs: { in: numbers(3) }, stopTimeout: 20 });
    expect((await running.done).written).toEqual({ out: method === 'close' ? 3 : 0 });
  });

  it("holds a sink's close to its timeout", async () => {
    const flow = () => ({
      out: from('in').sink(() => ({ write: async () => {}, close: () => never }), { timeout: 500 }),
    });
    await expect(run(pipeline({ name: 'p', flow }), { inputs: { in: [] } }).done).rejects.toThrow(
      /while it closed.*no answer/,
    );
  });

  it('does not wait for a loop that has stopped reading an output', async () => {
    const running = run(pipeline({ name: 'p', flow: () => ({ out: from('in') }) }), {
      inputs: { in: numbers(50_000) },
      stopTimeout: 20,
      batchInterval: '1h',
    });
    for await (const _ of running.output('out')) {
      expect((await running.stop()).read.in).toBeGreaterThan(0);
      break;
    }
  });

  it.each(['standard output', 'a named pipe'])('exits with 0 though %s is full', async (where) => {
    const cwd = scratch();
    writeFileSync(
      join(cwd, 'in.txt'),
      `${numbers(60_000)
        .map(({ n }) => `word${n}`)
        .join('\n')}\n`,
    );
    execFileSync('mkfifo', [join(cwd, 'pipe')]);
    const reader = openSync(join(cwd, 'pipe'), constants.O_RDONLY | constants.O_NONBLOCK);
    const writer = openSync(join(cwd, 'pipe'), 'w');
    const args = [
      'run',
      'word-count',
      '--in',
      'in.txt',
      '--out',
      where === 'a named pipe' ? 'pipe' : '-',
      '--stop-timeout',
      '50ms',
    ];
    const child = spawn(process.execPath, [CLI, ...args], {
      cwd,
      stdio: ['ignore', where === 'a named pipe' ? 'ignore' : writer, 'ignore'],
    });
    onTestFinished(() => {
      child.kill('SIGKILL');
      for (const each of [reader, writer]) closeSync(each);
    });
    await eventually(() => expect(readSync(reader, Buffer.alloc(1))).toBe(1));
    child.kill('SIGTERM');
    expect(await once(child, 'exit')).toEqual([0, null]);
  });
});

describe.runIf(LONG)('SIGTERM behind a mapAsync that never answers', () => {
  it.each(['workers', ...(hasKafka ? ['Kafka'] : [])])(
    'exits with 0 on %s, and the next run does it all',
    async (where) => {
      const cwd = scratch();
      writeFileSync(
        join(cwd, 'p.ts'),
        `import { from, pipeline } from 'thalweg';
      import { writeSync } from 'node:fs';
      const call = async (row) => (process.env.HANG && row.n === 9000 ? new Promise(() => writeSync(2, 'hanging')) : row);
      export default pipeline({ name: 'p', flow: () => ({ out: from('in').mapAsync(call, { timeout: 'forever' }) }) });`,
      );
      const [rows, args] = [numbers(10_000), ['run', 'p.ts', '--state', 'state', '--stop-timeout', '100ms']];
      const topic = where === 'Kafka' ? await createTopic() : undefined;
      if (topic) {
        await produceRows(topic, rows);
        args.push(
          '--brokers',
          await kafkaBrokers(),
          '--app',
          topic,
          '--in',
          `kafka:${topic}`,
          '--out',
          `kafka:${topic}-out`,
          '--until-end',
        );
      } else {
        writeFileSync(join(cwd, 'in.ndjson'), lines(rows));
        args.push('--in', 'in.ndjson', '--out', 'out.ndjson', '--workers', '2');
      }
      const first = startCli(args, { cwd, env: { HANG: '1' } });
      await first.until(/hanging/);
      expect(await first.kill('SIGTERM')).toMatchObject({
        code: 0,
        stderr: expect.stringContaining('gave up the batch'),
      });
      await cliOk(args, { cwd });
      expect(topic ? await readRows(`${topic}-out`) : rowsOf(join(cwd, 'out.ndjson'))).toEqual(rows);
    },
  );
});

describe('rejected records', () => {
  const checking = pipeline({
    name: 'p',
    flow: () => ({ out: from('in', { schema: z.object({ n: z.number().min(2) }) }) }),
  });
  const outcome = (count: number, settings: object) => {
    const outputs = { out: join(scratch(), 'out.ndjson'), rejected: join(scratch(), 'rejected.ndjson') };
    return {
      outputs,
      done: run(checking, { inputs: { in: numbers(count) }, outputs, batchSize: 1, ...settings }).done,
    };
  };

  it('get a plain warning where they are all that there is', async () => {
    expect((await outcome(2, {}).done).warnings.join()).toMatch(/Every record of "in" was rejected/);
    expect((await outcome(3, {}).done).warnings.join()).not.toMatch(/Every record/);
  });

  it('are told of with one full stop, whatever their reason ends in', async () => {
    const refuse = () => {
      throw new Error('No way.');
    };
    const failing = pipeline({ name: 'p', flow: () => ({ out: from('in').map(refuse) }) });
    const outputs = { out: join(scratch(), 'out.ndjson') };
    const { warnings } = await run(failing, { inputs: { in: numbers(1) }, outputs, onError: 'reject' }).done;
    expect(warnings.join()).toContain('No way. See them');
  });

  it.each([2, '2', '20%'])('pass at the limit %s', async (maxRejected) => {
    expect((await outcome(10, { maxRejected }).done).rejected).toBe(2);
  });

  it('fail the run soon after a count, and are kept', async () => {
    const { outputs, done } = outcome(1000, { maxRejected: 1 });
    await expect(done).rejects.toThrow(/Rejected 2 of 2 records, and --max-rejected allows 1\. The first: /);
    expect(rowsOf(outputs.rejected)).toHaveLength(2);
  });

  it('fail the run by their share of the whole input', async () => {
    await expect(outcome(10, { maxRejected: '19.9%' }).done).rejects.toThrow(/Rejected 2 of 10 records/);
  });
});

describe('a setting that no run could use', () => {
  const copying = pipeline({ name: 'p', flow: () => ({ out: from('in') }) });

  it.each([
    [{ lanes: 100_000 }, /--lanes\)\.\nGive a whole number from 1 to 4096/],
    [{ workers: 5000 }, /from 1 to 256/],
    [{ batchInterval: '30d' }, /--batch-interval\)\.\n.*at most 24d/],
    [{ batchInterval: 'forever' }, /at most 24d/],
    [{ stopTimeout: 'soon' }, /--stop-timeout/],
    [{ memory: 512 }, /--memory\)\.\nGive a size such as 512m/],
    [{ memory: 'lots' }, /of at least 64m/],
    [{ onError: 'skip' }, /Give stop or reject/],
    ...[-1, 0.5, '101%', 'many'].map((maxRejected) => [{ maxRejected }, /a count such as 100, or a share/] as const),
  ])('is refused at once: %j', (settings, message) => {
    expect(() => run(copying, settings as never)).toThrow(message);
  });

  it.each([
    'replay word-count --folds 1000000000',
    'run word-count --workers 5000',
    'feed a.csv kafka:a --partitions 1000000000',
  ])('is refused on the command line: %s', async (call) =>
    expect(await cli(call.split(' '))).toMatchObject({ code: 2, stderr: expect.stringMatching(/from 1 to \d+/) }),
  );
});
