export { z } from 'zod';
export { type Duration, duration } from './dsl/duration.ts';
export { ThalwegError } from './dsl/errors.ts';
export type { Aggregator, Detector, Estimator, Structure } from './dsl/extension-points.ts';
export { avro, baskets, codec, csv, type Format, text } from './dsl/format.ts';
export type { Calls, Index, Model, Named, Output, Sink, Step, Stream, Table, Within } from './dsl/stream.ts';
export type { Context, Key, Scalar, Span } from './dsl/values.ts';
export { all, hopping, session, tumbling, type Windows } from './dsl/windows.ts';
