import { drive } from 'thalweg/testing';
import { expect, test } from 'vitest';
import pipeline from './pipeline.ts';

const at = (time: string) => Date.parse(`2024-03-01T${time}Z`);

test('flags a card that spends over the limit within an hour, once the hour is over', async () => {
  const driver = await drive(pipeline, { params: { limit: 100 } });
  await driver.send('payments', [
    { ts: at('09:05'), card: 'a', amount: 70 },
    { ts: at('09:20'), card: 'b', amount: 15 },
    { ts: at('09:40'), card: 'a', amount: 45 },
  ]);
  expect(driver.take('spending')).toEqual([]);

  await driver.advanceTo(at('10:00'));
  expect(driver.take('spending')).toMatchObject([
    { key: 'a', start: at('09:00'), score: 115, anomaly: true },
    { key: 'b', start: at('09:00'), score: 15, anomaly: false },
  ]);
});
