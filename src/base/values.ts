export type Scalar = string | number | boolean | bigint;

/** The tuple is there so that `[a, b]` is inferred as one. */
export type Key = Scalar | readonly [Scalar, ...Scalar[]] | readonly Scalar[];

/** Epoch milliseconds; `start` is inside the window and `end` is not. */
export interface Span {
  start: number;
  end: number;
}

export type Headers = Readonly<Record<string, string>>;

/** What a function sees beside the value. `window` is there once the stream is windowed. */
export interface Context<K, W> {
  key: K;
  time: number;
  window: W;
  headers: Headers;
}

/** Where a record stands in its input. A file is partition 0, and its records count from 0. */
export interface Position {
  input: string;
  partition: number;
  offset: number;
}

/** The range of a `Date`. Every event time lies inside it, and it is the span of `all()`. */
export const START_OF_TIME = -8.64e15;
export const END_OF_TIME = 8.64e15;
