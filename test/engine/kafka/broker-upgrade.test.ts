import { run } from 'thalweg';
import { describe, expect, it } from 'vitest';
import wordCount from '../../../pipelines/word-count.ts';
import { sharedClient } from '../../connectors/kafka/client.ts';
import { createTopic, hasKafka, produce, readRows, uniqueName } from '../../support/kafka.ts';
import { scratch } from '../../support/scratch.ts';

describe.skipIf(!hasKafka)('an application whose brokers are upgraded', () => {
  const shared = sharedClient();

  it('goes on when its topics gain ids, and records them', async () => {
    const [app, topic] = [uniqueName(), await createTopic(2)];
    const bindings = { inputs: { lines: `kafka:${topic}` }, outputs: { counts: `kafka:${app}-out` } };
    const countOneMore = async () => {
      await produce(topic, [{ value: 'river' }]);
      await run(wordCount, { brokers: shared.brokers, app, ...bindings, state: scratch(), untilEnd: true }).done;
      return (await readRows(`${app}-application`)).at(-1);
    };
    const record = await countOneMore();
    // Brokers before 2.8 give no id, and those in the middle of an upgrade give zeros.
    const inputs = record.inputs.map((input: object) => ({ ...input, id: '' }));
    const withoutIds = { ...record, revision: record.revision + 1, changelogId: 'A'.repeat(22), inputs };
    await produce(`${app}-application`, [{ value: JSON.stringify(withoutIds) }]);

    expect(await countOneMore()).toEqual({ ...record, revision: record.revision + 2 });
    expect((await readRows(`${app}-out`)).at(-1)).toEqual({ word: 'river', count: 2 });
  });
});
