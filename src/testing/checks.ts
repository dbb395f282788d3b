// What the conformance checks of sources and sinks share.
import { messageOf } from '../base/errors.ts';

/** The rows of `checkSource` and `checkSink`. `n` is a unique whole number. */
export interface SampleRow {
  n: number;
  text: string;
}

const TEXTS = ['plain', `it's "quoted"`, 'two\nlines, a \\ and a ;', 'é 日本 😀'];

export const sampleRows = (from: number, until: number): SampleRow[] =>
  Array.from({ length: until - from }, (_, index) => ({ n: from + index, text: TEXTS[(from + index) % TEXTS.length] }));

/** Says which check failed. */
export async function named(name: string, check: () => Promise<void>): Promise<void> {
  await check().catch((cause) => {
    throw new Error(`The connector fails the check that it ${name}: ${messageOf(cause)}`, { cause });
  });
}
