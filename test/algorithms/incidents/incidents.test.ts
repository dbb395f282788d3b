import { from, pipeline } from 'thalweg';
import { incidents } from 'thalweg/algorithms';
import { results } from 'thalweg/testing';
import { expect, it } from 'vitest';
import { input, rows } from '../../operators/timeline.ts';

type Options = Parameters<typeof incidents>[0];

/** A value above 0 is an alert with that score. */
const changes = (options: Options, timeline: string) =>
  rows(
    () =>
      input()
        .map((score) => ({ score, anomaly: score > 0 }))
        .stateful(incidents(options))
        .map(({ status, alerts, peak, suppressed }) => `${status}(${alerts},${peak},${suppressed})`),
    timeline,
  );

async function untimed(verdicts: object[], options: Options = {}) {
  const flow = () => ({ out: from<any>('in').stateful(incidents(options)) });
  return (await results(pipeline({ name: 'incidents', flow }), { inputs: { in: verdicts } })).out;
}

it('resolves after so many ordinary verdicts in a row, for each key', async () => {
  expect(await changes({ cooldownRecords: 2 }, 'a@1=5 b@1=0 a@2=0 a@3=4 a@4=0 b@4=2 a@5=0 a@6=1')).toBe(
    'a@1=open(1,5,0) a@5=resolved(2,5,0) a@6=open(1,1,0) b@4=open(1,2,0)',
  );
});

it('resolves a cooldown after the last alert, even if the key falls silent', async () => {
  expect(await changes({ cooldown: 10, cooldownRecords: 1 }, 'a@1=5 a@2=0 a@9=5 a@19=5 a@40=3 b@99=0')).toBe(
    'a@1=open(1,5,0) a@29=resolved(3,5,0) a@40=open(1,3,0) a@50=resolved(1,3,0)',
  );
});

it('counts records where they have no time', async () => {
  const verdicts = [true, false, false, true].map((anomaly) => ({ anomaly }));
  const out = await untimed(verdicts, { cooldown: '1h', cooldownRecords: 2 });
  expect(out.map(({ id, status }) => `${id} ${status}`)).toEqual([
    '@0#1 open',
    '@0#1 resolved',
    '@0#2 open',
    '@0#2 resolved',
  ]);
});

it('updates at a much higher peak, and ever more rarely', async () => {
  expect(await changes({}, 'a@1=10 a@2=11 a@3=20 a@4=90 a@5=1 a@6=1')).toBe(
    'a@1=open(1,10,0) a@3=update(3,20,0) a@6=update(6,90,0)',
  );
  const storm = Array.from({ length: 1000 }, (_, i) => ({ anomaly: true, score: 2 ** i }));
  expect(await untimed(storm)).toHaveLength(10);
});

it('holds back what is beyond the budget, and says how many with the next that opens', async () => {
  const options = { cooldownRecords: 1, budget: 1, budgetPeriod: 100 };
  expect(await changes(options, 'a@1=1 a@2=0 a@3=2 a@4=0 a@5=3 a@6=0 a@100=4 a@101=4 a@102=0 a@300=5')).toBe(
    'a@1=open(1,1,0) a@2=resolved(1,1,0) a@101=open(2,4,2) a@102=resolved(2,4,2) a@300=open(1,5,0)',
  );
});

it('opens what the budget held back only at an alert, and not while it is merely ongoing', async () => {
  const [alert, calm] = [true, false].map((anomaly) => ({ anomaly }));
  const verdicts = [alert, calm, alert, { anomaly: false, ongoing: true }, alert].map((verdict, index) => ({
    ...verdict,
    ts: [1, 2, 3, 200, 201][index],
  }));
  const logic = incidents({ cooldownRecords: 1, budget: 1, budgetPeriod: 100 });
  const flow = () => ({ rows: from<(typeof verdicts)[0]>('verdicts', { time: 'ts' }).stateful(logic) });
  const { rows } = await results(pipeline({ name: 'held', flow }), { inputs: { verdicts } });
  expect(rows.map(({ status, time }) => `${status}@${time}`)).toEqual(['open@1', 'resolved@2', 'open@201']);
});

it('stays open while a fault is ongoing, and takes its latest reason', async () => {
  const ongoing = { anomaly: false, ongoing: true, score: 1, reason: 'a new level' };
  const first = { anomaly: true, score: 9, reason: 'a spike' };
  expect(await untimed([ongoing, first, ongoing, ongoing, { anomaly: false }], { cooldownRecords: 1 })).toMatchObject([
    { status: 'open', reason: 'a spike' },
    { status: 'update', reason: 'a new level' },
    { status: 'resolved', reason: 'a new level', alerts: 1, peak: 9, verdict: first },
  ]);
});

it("takes the reason from the peak's features, or from a detector that is blind", async () => {
  expect((await untimed([{ anomaly: true, because: ['cpu', 'disk'] }]))[0].reason).toBe('cpu; disk');
  expect((await untimed([{ anomaly: false, because: [], blind: 'It is dark.' }]))[0].reason).toBe('It is dark.');
});

it('says so when its detector goes blind after the peak', async () => {
  const blind = { anomaly: false, score: 0, because: [], blind: 'It is dark.' };
  expect(await untimed([{ anomaly: true, score: 9, because: ['cpu'] }, blind, blind])).toMatchObject([
    { status: 'open', reason: 'cpu' },
    { status: 'update', reason: 'It is dark.', peak: 9 },
  ]);
});

it('refuses what is no verdict, and a wrong option', async () => {
  await expect(untimed([{ score: 1 }])).rejects.toThrow(/"anomaly" is neither true nor false/);
  expect(() => incidents({ budget: 0 })).toThrow(/"budget" of incidents\(\)/);
});
