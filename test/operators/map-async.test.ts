import { setImmediate } from 'node:timers/promises';
import { from, pipeline, type Stream } from 'thalweg';
import { results } from 'thalweg/testing';
import { expect, test } from 'vitest';

async function through<U>(step: (numbers: Stream<number, undefined>) => Stream<U, undefined>, numbers: number[]) {
  const calls = pipeline({ name: 'calls', flow: () => ({ out: step(from<number>('numbers')) }) });
  return (await results(calls, { inputs: { numbers } })).out;
}

test('results keep their order when calls end in another, and no more than `concurrency` are open', async () => {
  let [open, most] = [0, 0];
  const slowly = async (turns: number) => {
    most = Math.max(most, ++open);
    for (let turn = 0; turn < turns; turn++) await setImmediate();
    open--;
    return turns;
  };
  const numbers = [9, 1, 5, 2, 7, 1, 3];
  expect(await through((stream) => stream.mapAsync(slowly, { concurrency: 3 }), numbers)).toEqual(numbers);
  expect(most).toBe(3);
});

test('a failed call is made again, up to `retries` times', async () => {
  const failing = (times: number) => {
    let calls = 0;
    return async () => (++calls > times ? calls : Promise.reject(new Error('The service is down.')));
  };
  expect(await through((stream) => stream.mapAsync(failing(1), { retries: 1 }), [0])).toEqual([2]);
  await expect(through((stream) => stream.mapAsync(failing(2), { retries: 1 }), [0])).rejects.toThrow(
    /service is down/,
  );
});

test('a call that outlasts `timeout` has its signal aborted, and fails the run even if it ignores that', async () => {
  let seen: AbortSignal | undefined;
  const never = (_: number, { signal }: { signal: AbortSignal }) => {
    seen = signal;
    return new Promise<never>(() => {});
  };
  await expect(through((stream) => stream.mapAsync(never, { timeout: 5, retries: 0 }), [0])).rejects.toThrow(/5ms/);
  expect(seen?.aborted).toBe(true);
});
