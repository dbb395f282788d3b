// The metrics for Prometheus. Each is read from the run when it is scraped, so none costs anything before.

import { Counter, Gauge, Histogram, Registry } from 'prom-client';
import type { RunView } from '../engine/inspect/probe.ts';
import type { PartitionStatus } from '../engine/launch/run.ts';
import { batchingOf } from '../engine/runtime/input/scheduler.ts';
import { partitionsOf } from './partitions.ts';
import type { RunMonitor } from './run-monitor.ts';
import { unreadyOf, versionsOf } from './status/instance.ts';

/** The values of a series' labels, and then its own. One that is not known is left out. */
type Sample = readonly [...labels: string[], value: number | undefined];

interface Reading {
  readonly help: string;
  readonly labels?: readonly string[];
  of(runView: RunView, monitor: RunMonitor): readonly Sample[];
}

/** Each name is there from the start, so that the first increase shows. */
const counted = (names: Iterable<string>, counts: ReadonlyMap<string, number>): Sample[] =>
  [...new Set([...names, ...counts.keys()])].map((name) => [name, counts.get(name) ?? 0]);

const byPartition = (help: string, read: (partition: PartitionStatus) => number | undefined): Reading => ({
  help,
  labels: ['input', 'partition'],
  of: (runView) => partitionsOf(runView).map((each) => [each.input, String(each.partition), read(each)]),
});

/** A name that ends in `_total` is a counter, and any other a gauge. */
const READINGS: Record<string, Reading> = {
  thalweg_records_read_total: {
    help: 'Records read and committed.',
    labels: ['input'],
    of: ({ job, counts }) => counted(job.topology.inputs.keys(), counts.read),
  },
  thalweg_records_written_total: {
    help: 'Records written and committed.',
    labels: ['output'],
    of: ({ job, counts }) => counted(job.topology.outputs, counts.written),
  },
  thalweg_step_records_total: {
    help: 'Results of each step.',
    labels: ['step'],
    of: ({ counts }) => [...counts.results],
  },
  thalweg_records_late_total: {
    help: 'Records that a step found late.',
    labels: ['reason'],
    of: ({ counts }) => [
      ['grace', counts.late - counts.idle],
      ['idle', counts.idle],
    ],
  },
  thalweg_records_rejected_total: {
    help: 'Records that an input or a step rejected.',
    labels: ['step'],
    of: ({ job, counts }) => counted(job.topology.inputs.keys(), counts.rejectedAt),
  },
  thalweg_partition_lag_records: byPartition('Records of a topic that are still to be read.', ({ lag }) => lag),
  thalweg_partition_watermark_seconds: byPartition(
    'The watermark, since the epoch.',
    ({ watermark }) => watermark && watermark / 1000,
  ),
  thalweg_partition_idle: byPartition('1 while a silent partition is not waited for.', ({ state }) =>
    Number(state === 'idle'),
  ),
  thalweg_batch_interval_seconds: {
    help: 'The longest that a batch reads.',
    of: ({ job }) => [[batchingOf(job.settings).interval / 1000]],
  },
  thalweg_last_batch_timestamp_seconds: {
    help: 'When the last batch ended, with records or without.',
    of: (_, { lastBeat }) => [[lastBeat && lastBeat / 1000]],
  },
  thalweg_state_bytes: {
    help: 'The approximate size of the state.',
    labels: ['place'],
    of: (_, { size }) => [
      ['store', size?.stored],
      ['cache', size?.cached],
    ],
  },
  thalweg_lanes_held: { help: 'Lanes that run in this instance.', of: ({ held }) => [[held().length]] },
  thalweg_model_info: {
    help: 'The version of each model in use.',
    labels: ['step', 'version'],
    of: (runView) => versionsOf(runView).map(([step, version]) => [step, version, 1]),
  },
};

/** These are known before a run has started. */
const OF_THE_PROCESS: Record<string, { help: string; of(monitor: RunMonitor): number }> = {
  thalweg_ready: { help: '1 while the instance is at work.', of: (monitor) => Number(!unreadyOf(monitor)) },
  process_resident_memory_bytes: { help: 'Resident memory.', of: () => process.memoryUsage.rss() },
  process_cpu_seconds_total: {
    help: 'User and system time.',
    of: () => Object.values(process.cpuUsage()).reduce((a, b) => a + b) / 1e6,
  },
};

const TIMINGS = {
  thalweg_batch_processing_seconds: {
    field: 'processing',
    help: 'The time that a batch took to read, compute and commit.',
  },
  thalweg_batch_delay_seconds: { field: 'delay', help: 'How long after its turn a batch began.' },
} as const;
const BUCKETS = [0.001, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, 60];

export const METRIC_NAMES: readonly string[] = Object.keys({ ...READINGS, ...TIMINGS, ...OF_THE_PROCESS });

/** Returns what gives the text of a scrape. */
export function metricsOf(monitor: RunMonitor): () => Promise<string> {
  const registry = new Registry();
  const registers = [registry];
  const define = (name: string, help: string, labelNames: readonly string[], samples: () => readonly Sample[]) => {
    const collect = () => {
      metric.reset();
      for (const sample of samples()) {
        const value = sample.at(-1) as number | undefined;
        if (value !== undefined)
          metric.inc(Object.fromEntries(labelNames.map((label, at) => [label, sample[at]])), value);
      }
    };
    const options = { name, help, labelNames, registers, collect };
    const metric = name.endsWith('_total') ? new Counter(options) : new Gauge(options);
  };
  for (const [name, { help, labels = [], of }] of Object.entries(READINGS))
    define(name, help, labels, () => (monitor.probe.runView ? of(monitor.probe.runView, monitor) : []));
  for (const [name, { help, of }] of Object.entries(OF_THE_PROCESS)) define(name, help, [], () => [[of(monitor)]]);

  const histograms = Object.entries(TIMINGS).map(
    ([name, { field, help }]) => [field, new Histogram({ name, help, buckets: BUCKETS, registers })] as const,
  );
  monitor.onBatch = (timing) => {
    for (const [field, histogram] of histograms) histogram.observe(timing[field] / 1000);
  };
  return () => registry.metrics();
}
