// The dashboard of an application of two instances on Kafka.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { describe, expect, it, onTestFinished } from 'vitest';
import { range } from '../connectors/kafka/client.ts';
import { hasChromium } from '../support/browser.ts';
import { type Call, cliOk } from '../support/cli.ts';
import { eventually } from '../support/eventually.ts';
import {
  createTopic,
  hasKafka,
  kafkaBrokers,
  produce,
  produceRows,
  startCluster,
  uniqueName,
} from '../support/kafka.ts';
import { scratch } from '../support/scratch.ts';
import { expectSoundLayout, MARKUP, sharedBrowser, shows, tabTo } from './dashboard.ts';
import { served } from './served.ts';

const GATED = fileURLToPath(new URL('gated.ts', import.meta.url));
const token = 'a-token-of-the-tests';
const PHONE = 360;
const at = (minute: number, key: unknown) => ({ key, ts: Date.UTC(2024, 0, 1, 0, minute, 30), value: 1234567.89 });
const twice = (args: string[], call?: Call) => Promise.all([served(args, call), served(args, call)]);

describe.skipIf(!hasChromium || !hasKafka)('the dashboard of two instances', () => {
  const open = sharedBrowser();

  it('shows the whole application from either, finds a key wherever it is, and follows an upgrade', async () => {
    const [topic, app] = [await createTopic(4), uniqueName()];
    const kafka = ['--brokers', await kafkaBrokers(), '--app', app];
    const args = ['windowed-totals', ...kafka, '--in', `kafka:${topic}`, '--out', `kafka:${app}.out`, '--idle', '7d'];
    const call = { env: { THALWEG_UI_TOKEN: token } };
    const instances = await twice([...args, '--standby', '1'], call);
    const wide = await open(instances[0].url, { token });
    const phone = await open(instances[1].url, { token, width: PHONE });

    // Every instance, with its lanes and the standbys of the other's.
    await eventually(async () => {
      const rows = (await wide.locator('#instances tbody tr').allInnerTexts()).map((row) => row.split('\t'));
      expect(rows.map(([name]) => name).sort()).toEqual([`${instances[0].url} (this one)`, instances[1].url].sort());
      expect(rows.map((row) => row.slice(1, 5))).toEqual([
        ['1', 'at work', expect.stringMatching(/^\d, \d$/), rows[1][3]],
        ['1', 'at work', expect.stringMatching(/^\d, \d$/), rows[0][3]],
      ]);
    });
    await shows(phone, '#condition', 'Running on 2 instances and keeping up.');

    // Partition 1 falls silent at the first minute. Partition 0 gets a late record, and partition 1 a broken one.
    const keys = [MARKUP, 1, 2, 3, 4, 5, '6', '7'];
    await produceRows(
      topic,
      keys.map((key) => at(0, key)),
      (_, index) => ({ partition: index % 4 }),
    );
    await produceRows(
      topic,
      [0, 2, 3].map(() => at(9, 'later')),
      (_, index) => ({ partition: [0, 2, 3][index] }),
    );
    await produce(topic, [
      { partition: 0, value: JSON.stringify(at(2, 'tardy')) },
      { partition: 1, value: MARKUP },
    ]);
    for (const page of [wide, phone]) {
      await shows(page, '#figures', /Records read 13 Per second [\d.]+ Lag 0 Late 1 Rejected 1 /);
      await shows(page, '#waits', /wait for partition 1 of "events"( \(on http\S+\))?, which has been silent for/);
      await shows(
        page,
        '#waits',
        /watermark is 2024-01-01T00:00:25Z .* 9 minutes behind .* send it a record, or lower --idle/,
      );
      await shows(page, '#partitions', /events 1 caught up 3 0 2024-01-01 00:00:25 events 2 /);
      await shows(
        page,
        '[aria-label=late]',
        `topic ${topic}, partition 0, offset 3 (events/0/3) 2024-01-01T00:02:30Z 7 minutes behind`,
      );
      await shows(page, '[aria-label=rejected]', `topic ${topic}, partition 1, offset 2 (events/1/2)`);
      await shows(page, '[aria-label=rejected]', MARKUP);
    }

    // Lookups, by keyboard. Some of the keys are held by each instance, and some numbers by another than their text.
    await tabTo(phone, '#store input');
    const lookUp = async (key: unknown) => {
      await phone.keyboard.press('ControlOrMeta+a');
      await phone.keyboard.type(`${key}\n`);
    };
    for (const key of [11, 12, 13, 14, 15]) {
      await lookUp(key);
      await shows(phone, '#outcome', new RegExp(`^No entry has the key ${key}\\.$`));
    }
    for (const key of keys.toReversed()) {
      await lookUp(key);
      await shows(phone, '#answer', `${key} 2024-01-01T00:00:00Z to 2024-01-01T00:01:00Z {"count":1,"sum":1234567.89}`);
    }
    await wide.getByRole('button', { name: 'Read' }).click();
    await shows(wide, '#outcome', /^Entries: 9\.$/);
    await expectSoundLayout(phone);

    // The focus stays on a link while the figures around it change.
    await tabTo(phone, '#instances a');
    await produceRows(topic, [at(9, 'later')], () => ({ partition: 1 }));
    await shows(phone, '[aria-label=totals] h2', '8 written');
    expect(await phone.locator('#instances a:focus').getAttribute('href')).toBe(instances[0].url);
    await shows(wide, '[aria-label=totals]', '2024-01-01T00:00:00Z 2024-01-01T00:01:00Z 1 1234567.89');
    expect(await wide.innerText('main')).not.toMatch(/\b170\d{10}\b/);

    // A held upgrade to other windows is seen from the live instances, with its rows.
    const shadow = await served([...args, '--set', 'size=2m', '--upgrade', 'hold'], call);
    await shows(wide, '#instances', `${shadow.url} 2 (shadow) at work 0–3 none`);
    await shows(wide, '#upgrade', /Generation 2 is held in the shadow, 0 records behind.* Different or new 0/);
    await produceRows(
      topic,
      range(4).map(() => at(20, 'last')),
      (_, partition) => ({ partition }),
    );
    await shows(
      phone,
      '#differences',
      /Different or new 1 totals .*"later".* Only in the live output 1 totals .*"later"/,
    );
    expect(await phone.innerText('#differences')).not.toMatch(/\b170\d{10}\b/);
    await expectSoundLayout(phone);
    await Promise.all([phone.close(), wide.close()]);

    const next = await open(shadow.url, { token });
    await shows(next, '#condition', 'Running in the shadow');
    await cliOk(['promote', ...kafka]);
    await shows(next, '#application', /^Instances ?generation 2 is live .* \(this one\) 2 at work 0–3 none [\d.]+ 0$/);
  }, 240_000);

  it('answers rule queries from all baskets while the queries topic is empty, and explains a wrong query', async () => {
    const [baskets, app] = [await createTopic(2), uniqueName()];
    const inputs = ['--in', `baskets=kafka:${baskets}`, '--in', `queries=kafka:${await createTopic()}`];
    const args = ['itemset-tree', '--brokers', await kafkaBrokers(), '--app', app, ...inputs, '--set', 'trees=8'];
    const others = range(40).map((item) => `a-rather-long-name-${item}`);
    const send = (rows: string[][]) => produceRows(baskets, rows, (_, index) => ({ partition: index % 2 }));
    await send(
      range(551).map((index) => (index < 100 ? ['tea', MARKUP] : index < 200 ? ['tea', 'jam', ...others] : ['tea'])),
    );
    const [first, second] = await twice([...args, '--out', `kafka:${app}.rules`]);
    const page = await open(first.url, { width: PHONE, excused: /status of (400|503)/ });
    await shows(page, '#instances', /(1 at work \d.*){2}/);
    const answers = (form: string, text: string, outcome: string | RegExp) =>
      eventually(async () => {
        await page.fill(`#${form} input`, text);
        await page.keyboard.press('Enter');
        await expect.poll(() => page.innerText('#outcome'), { timeout: 3000 }).toMatch(outcome);
      });

    await answers('rules', MARKUP, `Baskets with ${MARKUP}: 100. Rules: 1.`);
    await answers('rules', 'tea', 'Baskets with tea: 551.');
    await send(range(49).map(() => [MARKUP, 'tea']));
    await answers('rules', 'tea', 'Baskets with tea: 600.');
    await shows(page, '#answer', `${MARKUP} 24.8% 24.8% 1.00`);
    await expectSoundLayout(page);

    // These two items have 2^40 - 1 rules. The counts for 1,000 of them take several questions to the other instance.
    await answers('rules', 'tea, jam', /^Baskets with jam, tea: 100\. Rules: 100\. There are more\.$/);
    const { body } = await second.get('/api/rules?items=tea,jam&limit=1000');
    expect([body.rules.length, body.elsewhere]).toEqual([1000, []]);
    expect(new Set(body.rules.map(({ lift }: any) => lift.toFixed(6)))).toEqual(new Set(['6.000000']));

    await answers('ask', 'tea', /^The query is not JSON\. Put text in double quotes/);
    await answers('ask', '{"items":5}', /can't answer .* A query is a list of items, such as/);
    await page.selectOption('#ask select', { index: 1 });
    await answers('ask', '5', /can't answer the query 5\. It has the wrong shape\.\s+Give a query like/);
  }, 240_000);

  it('adds up the lag, and says that Kafka is out of reach when the broker hangs or is dead', async () => {
    const cluster = await startCluster({ heap: '256m' });
    onTestFinished(() => cluster.stop());
    const { brokers, nodes } = cluster;
    const [topic, gate] = [await createTopic(2, { brokers }), join(scratch(), 'gate')];
    const topics = ['--brokers', brokers, '--in', `kafka:${topic}`, '--out', 'kafka:passed'];
    const instances = await twice([GATED, ...topics, '--set', `gate=${gate}`, '--batch-size', '10']);
    const page = await open(instances[0].url);
    const readiness = (status: number, text: string) =>
      eventually(async () => {
        for (const { get } of instances) expect(await get('/readyz')).toMatchObject({ status, text });
      });
    await shows(page, '#instances', /(1 at work \d.*){2}/);
    await readiness(200, 'ok\n');

    // Each instance takes ten records, and is held up by the gate.
    await produceRows(topic, range(300), (index) => ({ partition: index % 2 }), { brokers });
    await shows(page, '#figures', 'Lag 280 ');
    await shows(page, '#instances', /( 0 140.*){2}/);
    await shows(page, '#condition', /280 records behind, and reading none|has ended no batch/);
    writeFileSync(gate, '');
    await shows(page, '#figures', /Records read 300 .* Lag 0 /);
    await eventually(async () => {
      await produceRows(topic, range(20), (index) => ({ partition: index % 2 }), { brokers });
      const rateIn = async (cell: string) => Number((await page.innerText(cell)).replace(',', ''));
      const cells = [1, 2].map((row) => `#instances tr:nth-child(${row}) [data-column="per second"]`);
      const [total, first, second] = await Promise.all(['#figures div:nth-child(2) dd', ...cells].map(rateIn));
      expect(Math.min(first, second)).toBeGreaterThan(1);
      expect(Math.abs(total - first - second)).toBeLessThanOrEqual(1);
    });

    const outOfReach = async () => {
      await shows(page, '#condition.bad', 'Kafka is out of reach');
      await shows(page, '#figures', 'Lag unknown');
      await readiness(503, 'not ready: Kafka is out of reach.\n');
      expect(await page.innerText('main')).not.toMatch(/caught up|at work/);
    };
    nodes[0].kill('SIGSTOP');
    await outOfReach();
    nodes[0].kill('SIGCONT');
    await shows(page, '#condition.good', 'Running on 2 instances and keeping up.');
    await nodes[0].stop();
    await outOfReach();
    const { text } = await instances[1].get('/metrics');
    expect([text.includes('thalweg_ready 0'), text.includes('thalweg_partition_lag_records{')]).toEqual([true, false]);
  }, 240_000);

  it('says in a replay too that Kafka is out of reach, and goes on when it is back', async () => {
    const cluster = await startCluster({ heap: '256m' });
    onTestFinished(() => cluster.stop());
    const { brokers, nodes } = cluster;
    const [topic, gate] = [await createTopic(1, { brokers }), join(scratch(), 'gate')];
    // More than a reader fetches ahead.
    await produceRows(topic, Array(60).fill('x'.repeat(100_000)), undefined, { brokers });
    const args = [GATED, '--brokers', brokers, '--in', `kafka:${topic}`, '--set', `gate=${gate}`];
    const replay = await served([...args, '--out', join(scratch(), 'passed.ndjson')], {}, 'replay');
    const page = await open(replay.url);
    await eventually(async () => expect((await replay.get('/readyz')).status).toBe(200));

    nodes[0].kill('SIGSTOP');
    writeFileSync(gate, '');
    await shows(page, '#condition.bad', 'Kafka is out of reach');
    expect(await replay.get('/readyz')).toMatchObject({ status: 503, text: 'not ready: Kafka is out of reach.\n' });
    nodes[0].kill('SIGCONT');
    await replay.until(/Wrote 60 records/);
  }, 240_000);
});
