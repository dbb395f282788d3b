// Migration on real Kafka, where the result must reach standbys and later holders through the changelog.
import { from, pipeline } from 'thalweg';
import { describe, expect, test } from 'vitest';
import { newTopic, range, readMessages, sharedClient } from '../../connectors/kafka/client.ts';
import { hasKafka, uniqueName } from '../../support/kafka.ts';
import { instanceOf } from './word-app.ts';

const KEYS = 30;
const until = (holds: () => unknown) => expect.poll(holds, { timeout: 100_000, interval: 100 }).toBeTruthy();

/** Each row tells how many records its key has had, and which migrations. */
function tracing(
  options: { name: string; renamedFrom?: string; version?: number },
  ballast = 0,
  failsAfter = Infinity,
) {
  let calls = 0;
  const migrate = (state: any, stored: number) => {
    if (++calls > failsAfter) throw new Error('out of luck');
    return { ...state, path: `${state.path} ${stored}>${options.version}` };
  };
  const flow = () => ({
    rows: from<{ key: number }>('events')
      .keyBy(({ key }) => key)
      .stateful(
        {
          initial: () => ({ count: 0, path: '', ballast: 'x'.repeat(ballast) }),
          onRecord: (_, { state }) => [`${++state.count}${state.path}`],
        },
        { ...options, ...(options.version && { migrate }) },
      ),
  });
  return pipeline({ name: 'tracing', flow });
}

describe.skipIf(!hasKafka)('a migration on Kafka', { timeout: 300_000 }, () => {
  const shared = sharedClient();

  async function application() {
    const { kafka, brokers } = shared;
    const [app, events, rows] = [uniqueName(), await newTopic(kafka, 2), await newTopic(kafka)];
    const bindings = { brokers, app, inputs: { events: `kafka:${events}` }, outputs: { rows: `kafka:${rows}` } };
    let seen = 0;
    return {
      start: (version: object, options = {}) => instanceOf(version, { ...bindings, ...options }),
      /** Sends each key a record, and gives the distinct rows that come of those. */
      async round() {
        const outbox = kafka.outbox();
        for (const key of range(KEYS)) (await outbox.topic(events)).add(key % 2, null, `{"key":${key}}`, Date.now());
        await (await kafka.idempotentWriter()).send(outbox);
        seen += KEYS;
        await until(async () => (await readMessages(kafka, rows)).length >= seen);
        const written = (await readMessages(kafka, rows)).slice(seen - KEYS);
        expect(written).toHaveLength(KEYS);
        return [...new Set(written.map(({ value }) => JSON.parse(value as string)))];
      },
    };
  }

  test('waits for the old instances, survives a failure half-way, and reaches a standby', async () => {
    const { start, round } = await application();
    const second = { name: 'b', renamedFrom: 'a', version: 2 };
    const old = start(tracing({ name: 'a' }, 150_000));
    expect(await round()).toEqual(['1']);
    await expect(start(tracing(second)).done).rejects.toThrow('an earlier one is still running');
    await old.stop();

    await expect(start(tracing(second, 0, KEYS - 4)).done).rejects.toThrow('out of luck');
    await expect(start(tracing({ name: 'b' })).done).rejects.toThrow('has version 2, and the pipeline says 1');
    // What the failed run has committed is not migrated again.
    const [first, other] = [0, 1].map(() => start(tracing(second, 0, KEYS - 5), { standby: 1 }));
    expect(await round()).toEqual(['2 1>2']);
    await until(() => first.lanes()?.length === 1 && other.lanes()?.length === 1);
    await first.stop();
    expect(await round()).toEqual(['3 1>2']);
  });

  test('is part of an upgrade beside the live generation', async () => {
    const { start, round } = await application();
    const old = start(tracing({ name: 'a' }));
    expect(await round()).toEqual(['1']);
    const next = start(tracing({ name: 'a', version: 2 }), { upgrade: true, lanes: 3 });
    await old.done;
    expect(next.said).toContainEqual(expect.stringContaining('a is migrated'));
    expect(await round()).toEqual(['2 1>2']);
    start(tracing({ name: 'b', renamedFrom: 'a', version: 2 }), { upgrade: true });
    await next.done;
    expect(await round()).toEqual(['3 1>2']);
  });
});
