export { z } from 'zod';
export { type ReplayOptions, replay } from './backtest/replay.ts';
export { type Duration, duration } from './base/duration.ts';
export { ThalwegError } from './base/errors.ts';
export { headerBytes, headerText } from './base/headers.ts';
export type { Context, Key, Scalar, Span } from './base/values.ts';
export { type PostgresOptions, postgres } from './connectors/postgres/sink.ts';
export type { Sink, Source, SourceRecord, TransactionalSink } from './dsl/connectors.ts';
export type { Aggregator, Detector, Estimator, Structure } from './dsl/extension-points.ts';
export { avro, baskets, codec, csv, type Format, text } from './dsl/format.ts';
export { from } from './dsl/from.ts';
export { type Change, type ConnectSchema, connectJson, debezium, jsonSchema, protobuf } from './dsl/message-formats.ts';
export type { Pattern, PatternStart } from './dsl/pattern.ts';
export { type Pipeline, pipeline } from './dsl/pipeline.ts';
export { serdes } from './dsl/serdes.ts';
export type {
  Calls,
  GroupedTable,
  Index,
  Model,
  Named,
  Output,
  Step,
  Stream,
  Table,
  Versioned,
  Within,
} from './dsl/stream.ts';
export { all, calendar, hopping, session, tumbling, type Windows } from './dsl/windows.ts';
export type { Answers, Entries, Selection } from './engine/inspect/queries.ts';
export type { Config } from './engine/launch/config.ts';
export { type Run, type RunOptions, type RunStatus, train } from './engine/launch/run.ts';
export type { Settings } from './engine/launch/settings.ts';
export type { LateRecord, RejectedRecord } from './engine/runtime/output/side-records.ts';
export type { Summary } from './engine/runtime/summary.ts';
export { type OnnxOptions, type OnnxVerdict, onnx } from './models/onnx/onnx.ts';
export type { OnnxOutputs } from './models/onnx/outputs.ts';
export { run } from './monitor/service.ts';
