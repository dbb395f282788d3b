import { expect, it } from 'vitest';
import { planOf } from '../../src/dsl/pipeline.ts';
import { loadPipeline, shippedPipelines } from '../../src/engine/launch/load-pipeline.ts';
import { topologyOf } from '../../src/engine/plan/topology.ts';
import { parseTime } from '../../src/formats/time/time.ts';
import { demoRecords } from './demo-records.ts';
import { sorted, timedRows } from './rows.ts';

/** What gives a time to the pipelines that go without one by default. The miners then mine each day by itself. */
const TIMED: Record<string, object> = {
  archive: { time: 'utc' },
  'contract-anomalies': { grace: '1d' },
  'half-space-trees': { time: 'ts' },
  'random-cut-forest': { time: 'ts', trees: 5 },
  'isolation-forest-rolling': { trees: 10 },
};
const MINER = { time: 'ts', size: '10m' };
const MINERS = ['apriori', 'association-rules', 'bongar', 'fp-growth', 'parallel-fp-growth', 'son'];
/** All of their inputs feed all(). */
const WHOLE = ['crash-factors', 'isolation-forest-evaluation'];
const START = Date.UTC(2024, 0, 1);

/** The records in the opposite order, and with the times as they were. */
const reversed = (records: any[], time?: string) =>
  records.toReversed().map((record, index) => (time ? { ...record, [time]: records[index][time] } : record));

it.each(shippedPipelines().filter((name) => !WHOLE.includes(name)))(
  '%s: what came later changes no earlier row',
  async (name) => {
    const { params, inputs } = await demoRecords(name, 1500);
    const isBaskets = MINERS.includes(name) || name === 'itemset-tree';
    const plan = planOf(await loadPipeline(name), {
      ...params,
      ...TIMED[name],
      ...(MINERS.includes(name) ? MINER : isBaskets && { time: 'ts' }),
    });
    for (const [input, all] of Object.entries(isBaskets ? inputs : {})) {
      inputs[input] = all.map((items, index) => ({ items, ts: START + Math.floor((3_600_000 * index) / all.length) }));
    }
    const streamed = [...topologyOf(plan).inputs.values()].filter(({ first }) => !first).map(({ spec }) => spec);
    const timeOf = (field: unknown, record: any, index: number) =>
      field ? (parseTime(record[field as string], {}) as number) : index;
    const [{ name: main, time: field }] = streamed;
    const middle = inputs[main].length >> 1;
    const cut = timeOf(field, inputs[main][middle], middle);

    /** The inputs with all that follows the watermark's passing of the cut taken away, or reversed. */
    const altered = (keep: boolean) => ({
      ...inputs,
      ...Object.fromEntries(
        streamed.map(({ name: input, time, grace = 0 }) => {
          const at = inputs[input].findIndex((record, index) => timeOf(time, record, index) - grace >= cut);
          return [
            input,
            at < 0
              ? inputs[input]
              : [...inputs[input].slice(0, at), ...(keep ? reversed(inputs[input].slice(at), time as string) : [])],
          ];
        }),
      ),
    });
    const before = async (given: typeof inputs) => {
      const { rows } = await timedRows(plan, { inputs: given, batchSize: field ? 10_000 : 1 });
      return {
        all: rows,
        early: field
          ? rows.filter(({ time }) => time < cut)
          : rows.filter(({ output }) => output === rows[0].output).slice(0, cut),
      };
    };
    const [whole, changed, shortened] = [
      await before(inputs),
      await before(altered(true)),
      await before(altered(false)),
    ];
    expect(whole.early.length).toBeGreaterThan(1);
    expect(sorted(shortened.all)).not.toEqual(sorted(whole.all));
    expect(sorted(changed.early)).toEqual(sorted(whole.early));
    expect(sorted(shortened.early)).toEqual(sorted(whole.early));
  },
);
