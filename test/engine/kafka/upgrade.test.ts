// Upgrades on real Kafka, with instances in this process. The naive interpreter says what the output must be.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { abort, promote } from '../../../src/engine/kafka/generations/commands.ts';
import { ControlLog, withControl } from '../../../src/engine/kafka/generations/control.ts';
import versions from '../../chaos/versions.ts';
import { sharedClient } from '../../connectors/kafka/client.ts';
import { cli, cliOk } from '../../support/cli.ts';
import { createTopic, hasKafka, readRows, uniqueName } from '../../support/kafka.ts';
import { LONG } from '../../support/long.ts';
import { scratch } from '../../support/scratch.ts';
import { assertContract, FIRST, inputsOf, logsOf, type Variant } from './upgrade-app.ts';
import { instanceOf } from './word-app.ts';

const until = (holds: () => unknown) => expect.poll(holds, { timeout: 100_000, interval: 100 }).toBeTruthy();

describe.skipIf(!hasKafka)('an upgrade', { timeout: 600_000 }, () => {
  const shared = sharedClient();

  async function application() {
    const { kafka, brokers } = shared;
    const app = uniqueName();
    const { events, rows, inputsFor, send, sent } = await inputsOf(kafka, app);
    const start = (tag: string, variant: Variant, options: object = {}) =>
      instanceOf(versions, {
        brokers,
        app,
        idle: 'forever',
        inputs: inputsFor(variant),
        outputs: { rows: `kafka:${rows}` },
        params: { tag, ...variant },
        ...options,
      });
    return {
      app,
      events,
      send,
      start,
      /** Sends events until the function that it returns is called. */
      steadily() {
        let going = true;
        const sending = (async () => {
          while (going) await Promise.all([send(3), sleep(100)]);
        })();
        const stop = () => {
          going = false;
          return sending;
        };
        onTestFinished(stop);
        return stop;
      },
      judge: async (chain: [string, Variant][]) => assertContract(chain, logsOf(sent()), await readRows(rows)),
      topics: async () =>
        (await kafka.admin.listTopics())
          .filter((name) => name.startsWith(`${app}-`))
          .map((name) => name.slice(app.length + 1))
          .sort(),
    };
  }

  type Instance = ReturnType<typeof instanceOf>;
  /** Fails at once if one of the instances does. */
  const untilOf = (instances: Instance[], holds: (instance: Instance) => unknown) =>
    Promise.race([until(() => instances.some(holds)), ...instances.map(({ done }) => done)]);
  const wrote = (instances: Instance[]) => untilOf(instances, ({ view }) => view()?.counts.read.get('events'));
  const says = (instance: Instance, pattern: RegExp) =>
    untilOf([instance], ({ said }) => pattern.test(said.join('\n')));

  const [resized, joined, lean] = [
    { ...FIRST, size: 250 },
    { ...FIRST, join: true },
    { ...FIRST, numbers: false },
  ];
  type Chain = [string, ...[Variant, lanes: number][]];
  const short: Chain[] = [
    ['a resized window with an added join on more lanes', [{ ...resized, join: true }, 5], [FIRST, 3]],
  ];
  const long: Chain[] = [
    ['a resized window', [resized, 3], [FIRST, 3]],
    ['an added join', [joined, 3], [FIRST, 3]],
    ['a removed step', [lean, 3], [FIRST, 3]],
    ['3 lanes to 8 to 2', [FIRST, 8], [FIRST, 2], [FIRST, 8], [FIRST, 3]],
  ];

  test.each(LONG ? long : short)('keeps the contract for %s, and for its rollback', async (_, ...steps) => {
    const { start, steadily, judge, topics } = await application();
    const stopInput = steadily();
    const chain: [string, Variant][] = [['v1', FIRST]];
    let live = [start('v1', FIRST), start('v1', FIRST)];
    for (const [variant, lanes] of steps) {
      await wrote(live);
      const tag = `v${chain.length + 1}`;
      chain.push([tag, variant]);
      const next = [0, 1].map(() => start(tag, variant, { upgrade: true, lanes }));
      await Promise.race([Promise.all(live.map(({ done }) => done)), ...next.map(({ done }) => done)]);
      for (const { said } of live) expect(said.at(-1)).toMatch(/has taken over, so this instance .* ends/);
      await untilOf(next, ({ view }) => view()?.lanes === lanes);
      await sleep(1000);
      live = next;
    }
    await stopInput();
    const [tag, variant] = chain[chain.length - 1];
    await Promise.all(live.map(({ stop }) => stop()));
    await start(tag, variant, { untilEnd: true }).done;
    expect(Math.min(...(await judge(chain)))).toBeGreaterThan(0);
    const own = ['application', 'changelog', 'repartition'].map((role) => `gen${chain.length}-${role}`);
    expect(await topics()).toEqual(['application', ...own, 'late', 'rejected']);
    await expect(start('v2', steps[0][0]).done).rejects.toThrow(/generation 2 .* has replaced, so it writes nothing/);
  });

  test('is refused at whichever of its looks at the control a rival has claimed the next generation', async () => {
    const { app, start, send } = await application();
    await send(10);
    await start('v1', FIRST, { untilEnd: true }).done;
    const { sync } = ControlLog.prototype;
    const spy = vi.spyOn(ControlLog.prototype, 'sync');
    onTestFinished(() => spy.mockRestore());
    const rival = { number: 2, version: { steps: 'other' }, hold: false, builder: 'rival' };
    await withControl(shared.kafka, app, async (control) => {
      // The fifth look is that of its own claim.
      for (let look = 1; look <= 5; look++) {
        let looks = 0;
        spy.mockImplementation(async function (this: ControlLog) {
          if (this !== control && ++looks === look) await control.revise((state) => ({ ...state, next: rival }));
          return sync.call(this);
        });
        const own = start('v2', resized, { upgrade: true, untilEnd: true });
        await expect(own.done).rejects.toThrow('is being upgraded to generation 2');
        expect((await control.sync()).next).toEqual(rival);
        await control.revise(({ next: _, ...state }) => state);
      }
    });
  });

  test('that is held writes nothing, shows what differs, refuses a second, and is aborted or promoted', async () => {
    const { app, start, send, judge, topics } = await application();
    const [state, live] = [scratch(), start('v1', FIRST)];
    await wrote([live]);
    const hold = async () => {
      const held = start('v1', resized, { upgrade: 'hold', state });
      await says(held, /is held/);
      return held;
    };
    const first = await hold();
    await send(300);
    await says(first, /the same as the live ones. [1-9]\d* differ .*total.* [1-9]\d* only in the live one/);
    expect(first.view()?.cluster?.().generation).toMatchObject({ number: 2, live: 1, upgrade: { phase: 'held' } });
    await expect(start('v3', joined, { upgrade: true }).done).rejects.toThrow('is being upgraded to generation 2');

    expect(await abort(shared.kafka, app)).toContain('Generation 1 goes on');
    await first.done;
    await until(async () => !(await topics()).join().includes('gen2'));
    expect(existsSync(join(state, `kafka-${app}-gen2`))).toBe(false);
    await judge([['v1', FIRST]]);

    const second = start('v2', resized, { upgrade: 'hold', state });
    await says(second, /is held/);
    await send(100);
    await promote(shared.kafka, app);
    await live.done;
    await send(300);
    await second.stop();
    await start('v2', resized, { untilEnd: true }).done;
    await judge([
      ['v1', FIRST],
      ['v2', resized],
    ]);

    // The generation before still has --upgrade in its command when its supervisor starts it again.
    await start('v3', lean, { upgrade: true, untilEnd: true }).done;
    await expect(start('v2', resized, { upgrade: true, state }).done).rejects.toThrow('--upgrade rollback');
    await start('v2', resized, { upgrade: 'rollback', untilEnd: true, state }).done;
    expect((await topics()).join()).toContain('gen5-changelog');
  });

  test('of a stopped application keeps state whose history is gone, and rebuilds only from history that is there', async () => {
    const { start, send, judge, events } = await application();
    await send(600);
    await start('v1', FIRST, { untilEnd: true }).done;
    await shared.kafka.admin.deleteRecords(events, { 0: 20, 1: 20, 2: 20 });
    const upgrade = (tag: string, variant: Variant, more = {}) =>
      start(tag, variant, { upgrade: true, untilEnd: true, ...more }).done;
    await expect(upgrade('v2', { ...FIRST, size: 5000 })).rejects.toThrow(
      /last 5s of "events".* whole from 1970-01-01T00:00:06/,
    );
    await expect(upgrade('v2', FIRST, { rebuild: ['numbers'] })).rejects.toThrow(
      /all of its history.*\n.*--partial-history/,
    );
    await send(200);
    await upgrade('v2', resized, { lanes: 2 });
    await judge([
      ['v1', FIRST],
      ['v2', resized],
    ]);
    await expect(upgrade('v3', resized, { rebuild: ['numbers'], partialHistory: true })).resolves.toMatchObject({
      finished: true,
    });
  });

  test('is planned by check, which changes nothing, and a reset deletes every generation', async () => {
    const [app, input] = [uniqueName(), await createTopic(2)];
    const kafka = ['--brokers', shared.brokers, '--app', app];
    const args = ['windowed-totals', ...kafka, '--in', `kafka:${input}`, '--out', `kafka:${app}.out`];
    const topics = async () =>
      (await shared.kafka.admin.listTopics()).filter((name) => name.startsWith(`${app}-`)).sort();
    await cliOk(['run', ...args, '--until-end']);
    const before = await topics();
    const { stdout } = await cliOk(['check', ...args, '--set', 'size=5m', '--lanes', '4']);
    expect(stdout).toMatch(
      /from 2 lanes to 4:\n.* rebuilt .*tumbling\(5m\).*\n\nThe rebuild needs the last 5m .* holds that/,
    );
    expect((await cli(['check', 'windowed-totals', ...kafka, '--history', 'events=old/'])).stderr).toContain(
      `--in events=kafka:${input}`,
    );
    expect(await topics()).toEqual(before);
    await cliOk(['run', ...args, '--set', 'size=5m', '--upgrade', '--until-end']);
    expect((await cli(['promote', ...kafka])).stderr).toContain('Generation 2 is live');
    await cliOk(['reset', ...kafka, '--yes']);
    expect(await topics()).toEqual([`${app}-late`, `${app}-rejected`]);
  });
});
