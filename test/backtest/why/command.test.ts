import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { cli, cliOk } from '../../support/cli.ts';
import { createTopic, hasKafka, kafkaBrokers, produceRows, readCommitted, uniqueName } from '../../support/kafka.ts';
import { LONG } from '../../support/long.ts';
import { ROOT } from '../../support/root.ts';
import { scratch } from '../../support/scratch.ts';

const PIPELINE = `import { from, pipeline, tumbling } from 'thalweg';
export default pipeline({
  name: 'shop',
  flow() {
    const read = (name) => from(name, { time: 'ts' }).keyBy((each) => each.who);
    const orders = read('orders').filter((order) => order.amount > 0);
    const rising = {
      create: () => ({ last: 0 }),
      next(state, order) {
        const score = order.amount - state.last + 1000 * (order.fraud ?? 0);
        state.last = order.amount;
        return { score, anomaly: score > 3 };
      },
    };
    const mean = {
      format: 'mean/1',
      fit: (orders) => [...orders].reduce((sum, { amount }) => sum + amount, 0),
      predict: (total, { amount }) => ({ score: amount / total }),
      unscored: { score: null },
    };
    return {
      totals: orders.map((order) => order.amount).window(tumbling('1m')).reduceByKey((a, b) => a + b, { name: 'sum' }),
      scores: orders.detect(rising, { name: 'rise' }),
      shares: orders.apply(orders.window(tumbling('1m')).fit(mean)),
      shipped: orders.join(read('parcels'), (order, parcel) => [order.amount, parcel.id], { within: '10s', name: 'pair' }),
      firsts: orders.distinct((order) => order.who, { name: 'once' }),
    };
  },
});
`;

const at = (seconds: number) => new Date(Date.UTC(2024, 2, 1, 12, 0, seconds)).toISOString();
const order = (seconds: number, who: string, amount: number, fraud = 0) => ({ ts: at(seconds), who, amount, fraud });
const ORDERS = [
  order(5, 'ann', 2),
  order(10, 'bob', 7),
  order(20, 'ann', 0),
  order(50, 'ann', 3),
  order(70, 'ann', 9, 1),
  order(30, 'ann', 4),
  order(86_400, 'bob', 1),
];
const lines = (rows: object[]) => rows.map((row) => `${JSON.stringify(row)}\n`).join('');

function shop() {
  const cwd = scratch();
  writeFileSync(join(cwd, 'shop.ts'), PIPELINE);
  writeFileSync(join(cwd, 'orders.ndjson'), lines(ORDERS));
  writeFileSync(join(cwd, 'parcels.ndjson'), lines([{ ts: at(12), who: 'ann', id: 'p1' }]));
  const words = (question: string) =>
    `why shop.ts --in orders=orders.ndjson --in parcels=parcels.ndjson ${question}`.split(' ');
  return {
    cwd,
    ask: (question: string) => cli(words(question), { cwd }),
    json: async (question: string) => JSON.parse((await cliOk(words(`${question} --json`), { cwd })).stdout),
  };
}

const offsetsOf = ({ records }: any) => records.map(({ offset }: any) => offset);
const stepOf = ({ steps }: any, id: string) => steps.find(({ step }: any) => step === id);

describe('why, backward', () => {
  it("gives a window's row, its records as the file has them, and the state around the last", async () => {
    const answer = await shop().json(`--key ann --at ${at(1)}`);
    expect(answer).toMatchObject({ row: 5, key: 'ann', unbounded: [] });
    expect(answer.records).toEqual(
      [0, 3].map((offset) => ({ input: 'orders', partition: 0, offset, value: ORDERS[offset] })),
    );
    expect(stepOf(answer, 'map-1').rows.map(({ value }: any) => value)).toEqual([2, 3]);
    expect(stepOf(answer, 'sum').state).toEqual({ before: 2, after: 5 });
  });

  it("goes back to the key's last row, however long ago", async () => {
    expect(await shop().json(`--key ann --at ${at(9e6)}`)).toMatchObject({ row: 9 });
  });

  it('hides the label, shows the state of a detector, and says that it reaches back without limit', async () => {
    const { json, ask } = shop();
    const answer = await json(`--key ann --at ${at(80)} --label fraud`);
    expect(answer).toMatchObject({ output: 'scores', row: { score: 6, value: { fraud: 1 } }, unbounded: ['rise'] });
    expect(offsetsOf(answer)).toEqual([0, 3, 4]);
    expect(stepOf(answer, 'rise').state).toEqual({ before: { last: 3 }, after: { last: 9 } });
    const { stdout } = await ask(`--key ann --at ${at(70)} --output scores --from ${at(40)}`);
    expect(stdout).toMatch(/"score":1006.*rests on 2 records.*orders.ndjson, line 4.*rise reaches back without limit/s);
  });

  it('names the version of a model and the records that it learnt from, across empty windows', async () => {
    const answer = await shop().json(`--key bob --at ${at(86_400)} --output shares`);
    expect(offsetsOf(answer)).toEqual([4, 6]);
    expect(stepOf(answer, 'apply-1').version).toMatch(new RegExp(`^${Date.parse(at(120))}-`));
  });

  it('cuts long lists on the screen alone, and reads standard input', async () => {
    const input = lines(Array.from({ length: 40 }, (_, value) => ({ key: 7, ts: at(value), value })));
    const words = `why windowed-totals --in - --key 7 --at ${at(0)}`.split(' ');
    expect((await cliOk(words, { input })).stdout).toContain('… 30 more records');
    expect(JSON.parse((await cliOk([...words, '--json'], { input })).stdout).records).toHaveLength(40);
  });
});

describe('why, forward', () => {
  it.each([
    ['orders/0/2', { step: 'filter-1', kind: 'dropped' }],
    ['orders/0/5', { step: 'window-1', kind: 'late', watermark: Date.parse(at(70)), shortBy: 10_001 }],
    ['orders/0/1 --output shipped', { step: 'pair', kind: 'unmatched' }],
    ['orders/0/3 --output firsts', { step: 'once', kind: 'duplicate' }],
  ])('tells where %s ended', async (question, outcome) => {
    expect(await shop().json(`--record ${question}`)).toMatchObject({ rows: [], outcomes: [outcome] });
  });

  it('gives the rows that a record is part of', async () => {
    const { rows } = await shop().json('--record parcels/0/0 --output shipped');
    expect(rows).toMatchObject([{ key: 'ann', value: [2, 'p1'] }]);
  });
});

it('saves tests that pass, and fail once the pipeline does otherwise', { timeout: 120_000 }, async () => {
  const { cwd, ask } = shop();
  const questions = [
    `--key ann --at ${at(1)}`,
    '--record orders/0/2',
    '--record orders/0/5',
    '--record orders/0/3 --output firsts',
  ];
  for (const [index, question] of questions.entries())
    expect(await ask(`${question} --save-test ${index}.test.ts`)).toMatchObject({ code: 0 });
  expect(readFileSync(join(cwd, '0.test.ts'), 'utf8')).not.toContain('bob');
  mkdirSync(join(cwd, 'node_modules'));
  symlinkSync(ROOT, join(cwd, 'node_modules/thalweg'));
  const failures = () => {
    const vitest = [
      join(ROOT, 'node_modules/vitest/vitest.mjs'),
      'run',
      '--reporter=json',
      '--no-isolate',
      '--maxWorkers=1',
    ];
    const { numTotalTests, numFailedTests } = JSON.parse(
      spawnSync(process.execPath, vitest, { cwd, encoding: 'utf8' }).stdout,
    );
    return `${numFailedTests} of ${numTotalTests}`;
  };
  expect(failures()).toBe('0 of 4');
  if (!LONG) return;
  const edited = PIPELINE.replace('amount > 0', 'amount >= 0')
    .replace('a + b', 'a * b')
    .replace("'ts' }", "'ts', grace: '1h' }");
  writeFileSync(join(cwd, 'shop.ts'), edited.replace('distinct((order) => order.who', 'distinct((order) => order.ts'));
  expect(failures()).toBe('4 of 4');
});

it.each([
  ['--output totals', 2, /There is no question/],
  ['--key ann --at noon', 2, /--at is "noon", which is no time/],
  ['--key zoe', 1, /has no row with the key "zoe"/],
  ['--record orders/0/7', 2, /no record orders\/0\/7 .* The last one before it is orders\/0\/6/],
  ['--record parcels/0/0', 2, /Add --output shipped/],
  ['--key ann --save-test shop.ts', 2, /shop.ts exists already/],
])('refuses %s', async (question, code, message) => {
  const { cwd, ask } = shop();
  expect(await ask(question)).toMatchObject({ code, stdout: '', stderr: expect.stringMatching(message) });
  expect(existsSync(join(cwd, 'why.test.ts'))).toBe(false);
});

it.runIf(hasKafka)(
  'explains a message of a live run, and a record that still waits',
  { timeout: 120_000 },
  async () => {
    const [brokers, input, output] = [await kafkaBrokers(), await createTopic(2), await createTopic(1)];
    const events = Array.from({ length: 300 }, (_, index) => ({
      key: `k${index % 3}`,
      ts: Date.parse(at(index)),
      value: index,
    }));
    await produceRows(input, events, (_, index) => ({ partition: index % 2 }));
    const bindings = ['windowed-totals', '--brokers', brokers, '--in', `kafka:${input}`];
    await cliOk(['run', ...bindings, '--out', `kafka:${output}`, '--app', uniqueName(), '--until-end'], {
      cwd: scratch(),
    });
    const message = (await readCommitted(output)).at(-1) as { offset: number; value: string };
    const ask = (...question: string[]) => cli(['why', ...bindings, ...question]);

    const row = JSON.parse(message.value);
    const question = ['--row', `kafka:${output}/0/${message.offset}`, '--json'];
    const answer = JSON.parse((await ask(...question)).stdout);
    expect(answer.row).toEqual(row);
    const named = answer.records.map(({ partition, offset }: any) => events[2 * offset + partition]);
    expect(named.sort((a: any, b: any) => a.ts - b.ts)).toEqual(
      events.filter(({ key, ts }) => key === row.key && ts >= row.start && ts < row.end),
    );

    expect(await ask(...question, '--set', 'value=ts')).toMatchObject({
      code: 1,
      stdout: expect.stringContaining('"differs":true'),
    });
    expect((await ask('--record', 'events/1/149')).stdout).toContain(
      'It waits in the window 2024-03-01T12:04:00Z to 2024-03-01T12:05:00Z',
    );
  },
);
