// The command `why`: from its flags to a question, and from the answer to the screen, JSON or a test.
import { existsSync } from 'node:fs';
import { mkdir, writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import { spellKey } from '../../backtest/fields.ts';
import { History } from '../../backtest/history.ts';
import { withLabelHidden } from '../../backtest/labels/hide.ts';
import { explainRow, type RowAnswer } from '../../backtest/why/backward.ts';
import type { Subject } from '../../backtest/why/example.ts';
import { explainRecord } from '../../backtest/why/forward.ts';
import type { InputRecord } from '../../backtest/why/records.ts';
import type { Replays } from '../../backtest/why/replays.ts';
import { withReplays } from '../../backtest/why/why.ts';
import { preview, ThalwegError } from '../../base/errors.ts';
import type { Key, Position } from '../../base/values.ts';
import { fileError } from '../../connectors/files/file-errors.ts';
import { SIDE_OUTPUTS } from '../../dsl/plan-builder.ts';
import { parseEdge } from '../../engine/history/stretch.ts';
import { checkNames } from '../../engine/launch/bind.ts';
import { inputsBehind } from '../../engine/plan/topology.ts';
import { toJson } from '../../formats/json-text.ts';
import { isoTime } from '../../formats/time/time.ts';
import { compareKeys, parseKey } from '../../state/keys.ts';
import { type Invocation, invocationOf } from '../arguments/invocation.ts';
import type { WhyFlags } from '../commands/why.ts';
import { tellEvent } from '../output/summary.ts';
import { counted, print, tell } from '../output/terminal.ts';
import { describeRecord, describeRow } from '../output/why-text.ts';
import { endsOf } from './backtest.ts';

const misuse = (problem: string, remedy: string) => new ThalwegError('usage', problem, remedy);

/** Nothing on a command line tells the number 42 from the text. */
function keyTest(text: string): (key: Key | undefined) => boolean {
  const parsed = parseKey(text);
  return (key) => compareKeys(key, parsed) === 0 || spellKey(key) === text;
}

function timeOf(text: string, flags: WhyFlags): number {
  const refusal = (reason: string) =>
    misuse(
      `--at is ${preview(text)}, which is no time.${reason}`,
      'Give one such as 2024-03-01T12:00Z, or one before now such as -2h.',
    );
  let edge: ReturnType<typeof parseEdge>;
  try {
    edge = parseEdge('--at', text, flags, Date.now());
  } catch (error) {
    throw refusal(/history\.(.*)/.exec((error as Error).message)?.[1] ?? '');
  }
  if ('time' in edge) return edge.time;
  throw refusal('');
}

function testFileOf({ saveTest }: WhyFlags): string | undefined {
  const file = saveTest === true ? 'why.test.ts' : saveTest;
  if (file === undefined) return undefined;
  if (!/\.[cm]?ts$/.test(file))
    throw misuse(`--save-test ${file} names no TypeScript file.`, 'Give a name such as late.test.ts.');
  if (existsSync(file)) throw misuse(`${file} exists already.`, 'Give --save-test another name, or delete the file.');
  return file;
}

async function writeTest(files: Record<string, string>): Promise<void> {
  // The test itself comes last, so that it is never there without its records.
  for (const [file, text] of Object.entries(files).reverse()) {
    try {
      await mkdir(dirname(file), { recursive: true });
      await writeFile(file, text, { flag: 'wx' });
    } catch (error) {
      throw fileError('output', file, error);
    }
  }
  tell(`The test is in ${Object.keys(files).join(', and its records in ')}. Run it with "npx vitest run".`);
}

/** The output that writes a topic: by the config file, or by its name. */
function outputOf({ plan, main }: Invocation, { output, row, outputs = {} }: WhyFlags): string {
  if (output !== undefined && SIDE_OUTPUTS.includes(output))
    throw misuse(`"${output}" holds input records, and no results.`, "Ask with --record for the record's position.");
  if (output !== undefined || !row) return main;
  const writes = (name: string) => (outputs[name] ?? `kafka:${name}`) === `kafka:${row.topic}`;
  return [...plan.outputs.keys()].find(writes) ?? main;
}

function checkInput({ plan }: Invocation, output: string, { input }: Position): void {
  checkNames(plan, 'input', [input]);
  if (inputsBehind(plan, [output]).includes(input)) return;
  const others = [...plan.outputs.keys()].filter((name) => inputsBehind(plan, [name]).includes(input));
  throw misuse(`The output "${output}" does not read the input "${input}".`, `Add --output ${others.join(' or ')}.`);
}

async function findRow(replays: Replays, flags: WhyFlags, at: number | undefined): Promise<RowAnswer> {
  const { key, nth, row } = flags;
  if (row) return (await import('../../backtest/why/message.ts')).explainMessage(replays, row);
  const answer = await explainRow(replays, { wants: key === undefined ? undefined : keyTest(key), at, nth });
  if (typeof answer === 'object') return answer;
  if (answer > 0)
    throw misuse(`--nth is ${nth}, but that key and time have ${counted(answer, 'row')}.`, 'Give a smaller one.');
  for (const warning of replays.warnings) tell(warning, 'warn');
  const which = `${key === undefined ? '' : ` with the key ${preview(key)}`}${at === undefined ? '' : ` at or before ${isoTime(at)}`}`;
  const keyless = key !== undefined && !replays.last.keyed ? 'Its rows have no key, so leave --key out. ' : '';
  throw new ThalwegError(
    'input',
    `The output "${replays.output}" has no row${which}.`,
    `${keyless}To learn why a record gave none, ask with --record INPUT/PARTITION/OFFSET.`,
  );
}

const asJson = ({ input, partition, offset, value }: InputRecord) => ({ input, partition, offset, value });

export async function whyCommand(name: string, flags: WhyFlags, stop: AbortSignal): Promise<void> {
  const { key, at: when, nth, row, record, label, json } = flags;
  if ([key, when, nth, row, record].every((flag) => flag === undefined)) {
    const remedy =
      'Name a row with --key K --at TIME or --row kafka:TOPIC/PARTITION/OFFSET, or a record with --record INPUT/PARTITION/OFFSET.';
    throw misuse('There is no question.', remedy);
  }
  const [at, file] = [when === undefined ? undefined : timeOf(when, flags), testFileOf(flags)];
  const wishes = { output: flags.output, prefers: label && 'scores', silent: true, topics: row !== undefined };
  const invocation = await invocationOf(name, flags, 'replay', wishes);
  const { plan, pipeline, params } = invocation;
  if (row && !flags.brokers)
    throw misuse('--row names a message in a topic, but no broker is named.', 'Add --brokers HOST:PORT.');
  const output = outputOf(invocation, flags);
  if (record) checkInput(invocation, output, record);

  const { onError, timeZone, timeFormat, dateOrder, repeatedHour } = flags;
  const testOptions = { params, onError, timeZone, timeFormat, dateOrder, repeatedHour };
  const subject: Subject | undefined = file === undefined ? undefined : { pipeline, file, label, options: testOptions };
  const examples = () => import('../../backtest/why/example.ts');
  const others = [...plan.outputs.keys()].filter((each) => each !== output);

  async function answer(replays: Replays): Promise<void> {
    if (record) {
      const [found, first] = await explainRecord(replays, record);
      if (json) process.stdout.write(`${toJson({ ...found, record: asJson(found.record) })}\n`);
      else print(describeRecord(found, flags.output === undefined ? others : []));
      if (subject) await writeTest(await (await examples()).testOfRecord(replays, subject, found.record, first));
      return;
    }
    const found = await findRow(replays, flags, at);
    if (json) process.stdout.write(`${toJson({ ...found, records: found.records.map(asJson) })}\n`);
    else print(describeRow(found, flags));
    if (found.differs) process.exitCode = 1;
    if (subject) await writeTest(await (await examples()).testOfRow(replays, subject, found));
  }

  const history = new History(flags, endsOf(plan, flags.ends));
  const options = { ...invocation.options, signal: stop, log: tellEvent };
  await withReplays(label === undefined ? plan : withLabelHidden(plan, label), output, options, history, answer);
}
