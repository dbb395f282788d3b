/** Seeded inputs for a shipped pipeline. The demo of `pipelines/NAME.ts` is the default export of `demos/NAME.ts`. */
export interface Demo {
  /** What the data is and what to look for in the output, in one sentence. */
  readonly about: string;
  /** The records of each input, as its decoder would give them. */
  readonly inputs: Readonly<Record<string, (seed: number) => Iterable<unknown>>>;
  /** Parameters that suit the data. `--set` goes before them. */
  readonly params?: Readonly<Record<string, unknown>>;
  /** The output to show, if the first one is not the one worth seeing. */
  readonly output?: string;
}
