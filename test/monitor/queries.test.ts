import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Subject } from 'rxjs';
import { from, pipeline, run } from 'thalweg';
import { describe, expect, it } from 'vitest';
import { cliOk } from '../support/cli.ts';
import { eventually } from '../support/eventually.ts';
import { createTopic, hasKafka, kafkaBrokers, produceRows, readRows, uniqueName } from '../support/kafka.ts';
import { toLines } from '../support/ndjson.ts';
import { scratch } from '../support/scratch.ts';
import { served, TALLY } from './served.ts';
import tally from './tally.ts';

const wordsOf = (text: string) => [...text].map((word) => ({ word }));

it('the library reads a key and a range, and asks an index', async () => {
  const words = new Subject();
  const running = run(tally, { inputs: { words }, lanes: 3 });
  for (const output of ['counts', 'sizes'] as const) running.output(output).subscribe();
  await eventually(() => expect(words.observed).toBe(true));
  for (const word of wordsOf('abacadaz')) words.next(word);
  await eventually(async () => expect((await running.read('tally')).entries).toHaveLength(5));

  expect(await running.read('tally', { key: 'a' })).toEqual({
    entries: [{ key: 'a', value: 4 }],
    more: false,
    elsewhere: [],
  });
  const range = await running.read('tally', { from: 'b', to: 'z', limit: 2 });
  expect([range.entries.map(({ key }) => key), range.more]).toEqual([['b', 'c'], true]);
  await eventually(async () => expect((await running.ask('sizes', null)).answers[0]).toEqual({ key: 'a', answer: 4 }));
  await expect(running.read('other')).rejects.toThrow('Its stores are tally');
  await running.stop();
  await expect(running.read('tally')).rejects.toThrow('The run has ended');
});

it("an index is asked with the values that wait for the pipeline's queries, which still get the past", async () => {
  const list = {
    create: (): number[] => [],
    add: (all: number[], value: number) => [...all, value],
    remove: (all: number[]) => all.slice(1),
    answer: (all: number[]) => all,
  };
  const timed = (name: string) => from<{ t: number }>(name, { time: 't' }).map(({ t }) => t);
  const flow = () => ({ seen: timed('values').global().index(list, { name: 'list', keep: 25 }).ask(timed('queries')) });
  const [values, queries, seen] = [new Subject(), new Subject(), [] as unknown[]];
  const running = run(pipeline({ name: 'lists', flow }), { inputs: { values, queries } });
  running.output('seen').subscribe(({ answers }) => seen.push(answers[0].answer));
  const holds = (wanted: number[]) =>
    eventually(async () => expect((await running.ask('list', null)).answers[0]?.answer).toEqual(wanted));
  await eventually(() => expect(values.observed && queries.observed).toBe(true));
  for (const t of [10, 20, 30]) values.next({ t });
  await holds([10, 20, 30]);
  values.next({ t: 40 });
  await holds([20, 30, 40]);
  queries.next({ t: 25 });
  await eventually(() => expect(seen).toEqual([[10, 20]]));
  await holds([20, 30, 40]);
  await running.stop();
});

it('the rules route answers as the pipeline does', async () => {
  const cwd = scratch();
  const baskets = ['a b', 'a b c', 'a c', 'b c', 'a b', 'd'];
  writeFileSync(join(cwd, 'baskets.txt'), baskets.join('\n'));
  const args = ['itemset-tree', '--in', 'baskets=baskets.txt', '--in', 'queries=-'];
  const expected = (await cliOk(['run', ...args], { cwd, input: 'a\n' })).rows();
  const { get, send } = await served(args, { cwd });
  send('d');
  await eventually(
    async () => expect((await get('/api/rules?items=a')).body).toMatchObject({ count: 4, rules: expected }),
    10000,
  );
  expect(expected.length).toBeGreaterThan(1);
});

it('the rules route gives the best by limit, however many rules there are', async () => {
  const cwd = scratch();
  const others = Array.from({ length: 40 }, (_, index) => `item-${index}`);
  writeFileSync(join(cwd, 'baskets.txt'), `a b ${others.join(' ')}\na b item-7\nc\n`);
  const { get, send } = await served(['itemset-tree', '--in', 'baskets=baskets.txt', '--in', 'queries=-'], { cwd });
  send('c');
  const rules = [
    { consequent: ['item-7'], confidence: 1, lift: 1.5 },
    { consequent: ['item-0'], confidence: 0.5 },
  ];
  await eventually(
    async () => expect((await get('/api/rules?items=a,b&limit=2')).body).toMatchObject({ count: 2, rules, more: true }),
    10000,
  );
});

describe('a query shows nothing that a crash takes back', () => {
  /** Asks as fast as it can while the run is in mid-batch, kills it, and gives the greatest count that it was shown. */
  async function shownUntilKilled(args: string[], beyond: number): Promise<number> {
    const { get, kill } = await served([TALLY, ...args, '--batch-size', '50']);
    let shown = 0;
    for (const seen = new Set<number>(); seen.size < 4; ) {
      const [store, index] = await Promise.all([get('/api/store?name=tally&key=a'), get('/api/ask?index=sizes')]);
      shown = Math.max(shown, store.body.entries?.[0]?.value ?? 0, index.body.answers?.[0]?.answer ?? 0);
      if (shown > beyond) seen.add(shown);
    }
    await kill();
    return shown;
  }
  const words = wordsOf('a'.repeat(100_000));

  it('on a file', async () => {
    const folder = scratch();
    const [input, state] = [join(folder, 'words.ndjson'), join(folder, 'state')];
    writeFileSync(input, toLines(words));
    const outputs = ['counts', 'sizes'].flatMap((name) => ['--out', `${name}=${join(folder, name)}.ndjson`]);
    for (let [round, kept] = [0, 0]; round < 3; round++) {
      const shown = await shownUntilKilled(['--in', input, '--state', state, ...outputs], kept);
      kept = (await cliOk(['state', TALLY, 'tally', '--state', state])).rows()[0].value;
      expect(kept).toBeGreaterThanOrEqual(shown);
      expect(kept).toBeLessThan(words.length);
    }
  });

  it.skipIf(!hasKafka)('on Kafka', async () => {
    const [input, output] = [await createTopic(), await createTopic()];
    await produceRows(input, words);
    const args = [
      '--brokers',
      await kafkaBrokers(),
      '--app',
      uniqueName(),
      '--state',
      scratch(),
      '--in',
      `kafka:${input}`,
    ];
    const outputs = ['--out', `counts=kafka:${output}`, '--out', `sizes=kafka:${await createTopic()}`];
    for (let [round, kept] = [0, 0]; round < 3; round++) {
      const shown = await shownUntilKilled([...args, ...outputs], kept);
      // Nothing runs now, so all that can still appear had been committed.
      kept = await eventually(async () => {
        const { count } = (await readRows(output)).at(-1);
        expect(count).toBeGreaterThanOrEqual(shown);
        return count;
      });
      expect(kept).toBeLessThan(words.length);
    }
  });
});

it.skipIf(!hasKafka)(
  "an instance that can't ask the holder of a key names it, and sends nobody back and forth",
  async () => {
    const [input, letters] = [await createTopic(4), 'abcdefghijkl'];
    const args = [TALLY, '--brokers', await kafkaBrokers(), '--app', uniqueName(), '--in', `kafka:${input}`];
    const outputs = ['--out', `counts=kafka:${await createTopic()}`, '--out', `sizes=kafka:${await createTopic()}`];
    const tokens = ['the-token-of-the-first', 'the-token-of-the-second'];
    const instances = await Promise.all(
      tokens.map((token) => served([...args, ...outputs], { env: { THALWEG_UI_TOKEN: token } })),
    );
    const ask = (path: string) =>
      Promise.all(instances.map(({ get }, at) => get(path, { authorization: `Bearer ${tokens[at]}` })));
    await produceRows(input, wordsOf(letters), (_, index) => ({ partition: index % 4 }));
    await eventually(async () => {
      const holders = new Set<string>();
      for (const key of letters) {
        const replies = await ask(`/api/store?name=tally&key=${key}`);
        const holder = replies.findIndex(({ status }) => status === 200);
        expect(replies[holder]?.body.entries).toEqual([{ key, value: 1 }]);
        expect(replies[1 - holder]).toMatchObject({ status: 421, body: { holder: instances[holder].url } });
        holders.add(instances[holder].url);
      }
      expect(holders.size).toBe(2);
    });
    for (let key = 0; key < 10; key++)
      expect((await ask(`/api/store?name=tally&key=${key}`)).map(({ status }) => status).sort()).toEqual([200, 421]);
    for (const scope of ['instance', 'application'])
      expect((await ask(`/api/store?name=tally&scope=${scope}`))[0].body.elsewhere).toEqual([instances[1].url]);

    // The lag of the other's partitions comes from the brokers.
    await eventually(async () => {
      const [{ body }] = await ask('/page/status');
      expect(body.health.sentence).toContain(`${instances[1].url} has another THALWEG_UI_TOKEN`);
      expect([body.run.lag, body.run.partitions.map(({ offset }: any) => offset)]).toEqual([0, [3, 3, 3, 3]]);
    });
  },
);
