import { test } from 'vitest';
import { type Case, describeCase, randomCase } from './cases.ts';
import { type Dice, diceOf } from './dice.ts';
import { shrink } from './shrink.ts';

type Check = (given: Case, dice: Dice) => Promise<void>;

const PER_TEST = 100;

/** The case's first failure under several ways to run it, since a smaller case may need another to fail. */
async function failureOf(check: Check, given: Case, seed: number, ways: number): Promise<Error | undefined> {
  try {
    for (let way = 0; way < ways; way++) await check(given, diceOf(~(seed + way * 1_000_003)));
  } catch (error) {
    return error as Error;
  }
}

/** Checks the cases of the seeds from `first` on. RANDOM_CASES and RANDOM_SEED ask for more, or for others. */
export function testRandomCases(check: Check, defaults: { first: number; cases: number }): void {
  const first = Number(process.env.RANDOM_SEED ?? defaults.first);
  const end = first + Number(process.env.RANDOM_CASES ?? defaults.cases);
  for (let from = first; from < end; from += PER_TEST) {
    const to = Math.min(from + PER_TEST, end);
    test(`the engine agrees with the interpreter on the cases ${from} to ${to - 1}`, { timeout: 600_000 }, async () => {
      for (let seed = from; seed < to; seed++) {
        const given = randomCase(seed, seed % 4 === 3);
        if (!(await failureOf(check, given, seed, 1))) continue;
        const small = await shrink(given, async (candidate) => !!(await failureOf(check, candidate, seed, 6)));
        const cause = await failureOf(check, small, seed, 6);
        const repeat = `RANDOM_SEED=${seed} RANDOM_CASES=1`;
        throw new Error(`${repeat} fails. At its smallest:\n${describeCase(small)}\n${cause?.message}`, { cause });
      }
    });
  }
}
