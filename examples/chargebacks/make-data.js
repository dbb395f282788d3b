// Writes made-up history.csv, payments.csv and chargebacks.csv into the working folder, the same each time.
// 100 cards pay about twice a day, each at a level of its own. In the second month, 20 are stolen and used in a burst.
import { writeFileSync } from 'node:fs';

const [MINUTE, DAY] = [60_000, 86_400_000];
const [START, MONTH] = [Date.UTC(2025, 2, 1), 30 * DAY];

let seed = 1;
function chance() {
  seed = (seed * 48_271) % 2_147_483_647;
  return seed / 2_147_483_647;
}

const payments = [];
for (let card = 1; card <= 100; card++) {
  const usual = 10 + 60 * chance();
  const pay = (time, times, fraud) => payments.push({ time, card, amount: usual * times, fraud });
  for (let time = START + DAY * chance(); time < START + 2 * MONTH; time += DAY * chance()) {
    pay(time, Math.exp(2 * (chance() + chance() - 1)), false);
  }
  if (card % 5 > 0) continue;
  const stolen = START + MONTH + 29 * DAY * chance();
  for (let use = 0; use < 5; use++) pay(stolen + 2 * use * MINUTE, 1 + 5 * chance(), true);
}

const rows = payments
  .sort((a, b) => a.time - b.time)
  .map((payment, i) => ({ ...payment, id: `pay-${i + 1}`, ts: new Date(payment.time).toISOString() }));
const write = (file, header, lines) => writeFileSync(file, `${[header, ...lines].join('\n')}\n`);
const between = (from, to) =>
  rows
    .filter(({ time }) => time >= from && time < to)
    .map(({ id, ts, card, amount }) => `${id},${ts},card-${card},${amount.toFixed(2)}`);

write('history.csv', 'id,ts,card,amount', between(START, START + MONTH));
write('payments.csv', 'id,ts,card,amount', between(START + MONTH, Infinity));
write(
  'chargebacks.csv',
  'payment_id,reported',
  rows.filter(({ fraud }) => fraud).map(({ id, time }) => `${id},${new Date(time + 20 * DAY).toISOString()}`),
);
