// `--save-test`: the few records with which a test shows the same as an answer.
import { ThalwegError } from '../../base/errors.ts';
import type { Position } from '../../base/values.ts';
import { idOf } from '../../operators/lineage/lineage.ts';
import { type Claim, type Example, type ExampleRecord, testOf } from '../../project/example-test.ts';
import { namesOf, relabelled } from '../labels/hide.ts';
import type { RowAnswer } from './backward.ts';
import { type FirstEnd, withNeighbours } from './forward.ts';
import { comparePositions, type InputRecord, recordsAt, spellPosition } from './records.ts';
import type { Replays } from './replays.ts';
import { ancestorsOf } from './sources.ts';
import { isRecord } from './steps.ts';
import type { Traced } from './traced-operator.ts';

/** What the command line knows of the test to write. */
export type Subject = Pick<Example, 'pipeline' | 'file' | 'options'> & { readonly label?: string };

/** How many of the records before the main one are added at each try, such as for one that it is a duplicate of. */
const CONTEXTS = [0, 8, 64, 512];

/** A test has one partition. Records of several go by time, in which none is late, except for a `late` one. */
function inOnePartition(records: readonly InputRecord[], late?: InputRecord): InputRecord[] {
  const sorted = records.toSorted(comparePositions);
  if (sorted.every(({ partition }) => partition === sorted[0].partition)) return sorted;
  return sorted.sort((a, b) => Number(a === late) - Number(b === late) || a.time - b.time || 0);
}

async function smallTest(
  replays: Replays,
  { label, ...subject }: Subject,
  title: string,
  needed: readonly InputRecord[],
  main: InputRecord,
  claim: Claim,
) {
  const { topology } = replays.job;
  // A test can't hide the label from the models, so its records have none.
  const plain = (value: unknown) => (label === undefined ? value : relabelled(value, namesOf(label), () => undefined));
  // Tables come first, since a run does not wait for one that is caught up.
  const roles = [...topology.inputs.values()].sort((a, b) => Number(b.tablesOnly) - Number(a.tablesOnly));
  for (const context of CONTEXTS) {
    const all = [...(context > 0 ? await withNeighbours(replays, main, context) : []), ...needed, main];
    const records = [...new Map(all.map((each) => [spellPosition(each), each])).values()];
    const inputs = roles.map(({ spec: { name, key, time } }) => {
      const stamped = time === undefined && replays.logOf(name).stamped;
      const own = inOnePartition(
        records.filter(({ input }) => input === name),
        claim.kind === 'late' ? main : undefined,
      );
      const toExample = (record: InputRecord): ExampleRecord => ({
        value: plain(record.value),
        key: record.key,
        headers: record.headers,
        timestamp: stamped ? record.timestamp : undefined,
        main: record === main,
      });
      return { name, keyed: key !== undefined, stamped, records: own.map(toExample) };
    });
    const expected = claim.kind === 'row' ? { ...claim, value: plain(claim.value) } : claim;
    const files = await testOf({ ...subject, title, inputs, output: replays.output, claim: expected });
    if (files) return files;
  }
  throw new ThalwegError(
    'pipeline',
    'No test was written, since these records alone do not give the same answer.',
    'It also depends on their offsets, as with sample() and spread(), on records that it does not rest on, or on something outside the input.',
  );
}

export function testOfRow(replays: Replays, subject: Subject, { records, row, output }: RowAnswer) {
  const last = records.reduce((latest, each) => (each.time >= latest.time ? each : latest));
  return smallTest(replays, subject, `gives this row of ${output}`, records, last, { kind: 'row', value: row });
}

/** Going forward, only one record was followed. The others behind a row take a replay that follows all. */
async function positionsBehind(replays: Replays, { times, trail }: FirstEnd): Promise<Position[]> {
  if (!trail) return [];
  const found: Traced[] = [];
  const isIt = (row: Traced) => row.results === trail.results && row.time === trail.time && idOf(row) === idOf(trail);
  await replays.trace(times, { follows: () => true, onRow: (row) => void (isIt(row) && found.push(row)) });
  return [...ancestorsOf(found)].filter(isRecord);
}

export async function testOfRecord(replays: Replays, subject: Subject, record: InputRecord, first: FirstEnd) {
  const { trail, fate } = first;
  const needed = await recordsAt(replays, await positionsBehind(replays, first));
  const write = (title: string, claim: Claim) => smallTest(replays, subject, title, needed, record, claim);
  if (!fate)
    return write(`makes the record part of this row of ${replays.output}`, { kind: 'row', value: trail?.value });
  if (fate.kind === 'rejected')
    return write(`rejects the record at ${fate.step}`, { kind: 'rejected', step: fate.step });
  if (fate.kind !== 'late')
    return write(`makes no row of ${replays.output} of the record, which ends at ${fate.step}`, { kind: 'nothing' });
  const before = await withNeighbours(replays, record);
  needed.push(before.reduce((latest, each) => (each.time > latest.time ? each : latest), record));
  return write(`finds the record late at ${fate.step}`, { kind: 'late', step: fate.step });
}
