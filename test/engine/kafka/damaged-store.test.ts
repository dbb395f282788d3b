import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import wordCount from '../../../pipelines/word-count.ts';
import { hasKafka, kafkaBrokers } from '../../support/kafka.ts';
import { scratch } from '../../support/scratch.ts';
import { instanceOf, wordAppOn } from './word-app.ts';

test.skipIf(!hasKafka)('a value that goes bad while an instance runs has its store rebuilt', async () => {
  const [app, state] = [await wordAppOn(await kafkaBrokers(), 1), scratch()];
  const patient = { timeout: 100_000, interval: 200 };
  await app.say('river');
  await instanceOf(wordCount, { ...app.options, state, untilEnd: true }).done;

  const instance = instanceOf(wordCount, { ...app.options, state, onError: 'reject' });
  await app.say('bank');
  await expect.poll(app.counts, patient).toEqual({ river: 1, bank: 1 });
  for (const name of readdirSync(state, { recursive: true, encoding: 'utf8' })) {
    const file = join(state, name);
    if (name.endsWith('.values')) writeFileSync(file, readFileSync(file, 'latin1').replace('river', 'rover'), 'latin1');
  }
  await app.say('river');
  await expect.poll(app.counts, patient).toEqual({ river: 2, bank: 1 });
  expect(instance.said).toContainEqual(expect.stringMatching(/store is damaged/));
});
