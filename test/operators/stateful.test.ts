import { expect, test } from 'vitest';
import { input, rows } from './timeline.ts';

/** Counts records. A record's value is the time of the timer that it sets; 0 sets none, and -1 clears. */
const alarms = (ttl?: number) => () =>
  input().stateful(
    {
      initial: () => 0,
      onRecord(value, step) {
        if (value === -1) step.clear();
        if (value > 0) step.setTimer(value);
        step.state += 1;
        return [`record${step.state}`];
      },
      onTimer: (step) => [`timer${step.state}`],
    },
    { ttl },
  );

test('a timer fires after the records of its time, and before later ones', async () => {
  expect(await rows(alarms(), 'a@1=5 a@5=0 a@6=0')).toBe('a@1=record1 a@5=record2 a@5=timer2 a@6=record3');
});

test('a key has one timer for each time, and those that are left fire at the end', async () => {
  expect(await rows(alarms(), 'a@1=9 a@2=9 a@3=7')).toBe('a@1=record1 a@2=record2 a@3=record3 a@7=timer3 a@9=timer3');
});

test('a timer in the past fires at the time of the record that set it', async () => {
  expect(await rows(alarms(), 'a@8=2 a@9=0')).toBe('a@8=record1 a@8=timer1 a@9=record2');
});

test('clear drops the state and the timers of that key only', async () => {
  expect(await rows(alarms(), 'a@1=9 b@1=9 a@2=-1')).toBe('a@1=record1 a@2=record1 b@1=record1 b@9=timer1');
});

test('`ttl` clears the state and the timers at exactly that long after the last record', async () => {
  expect(await rows(alarms(5), 'a@0=4 b@0=5 a@5=0')).toBe('a@0=record1 a@4=timer1 a@5=record1 b@0=record1');
});
