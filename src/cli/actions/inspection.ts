// Reads the first records of an input as a run would, and says what was decided on the way.
import { formatDuration } from '../../base/duration.ts';
import { preview, ThalwegError } from '../../base/errors.ts';
import { type EndSettings, Ends } from '../../feed/ends.ts';
import type { Item } from '../../feed/source.ts';
import { toJson } from '../../formats/json-text.ts';
import { isoTime } from '../../formats/time/time.ts';
import { Undecodable } from '../../formats/undecodable.ts';
import { fieldOf, type Scalar, type ValueType } from '../../formats/value-type.ts';
import { inputName, inputSource } from '../../project/input-source.ts';
import { type Profile, profileOf } from '../../project/profile.ts';
import { aligned, counted, figure, printable, tell } from '../output/terminal.ts';

export interface Inspection {
  readonly where: string;
  readonly settings: EndSettings;
  /** By subject. Files of one input may differ. */
  readonly decisions: ReadonlyMap<string, ReadonlySet<string>>;
  readonly profile: Profile;
  /** The bad records, each with its place and reason. */
  readonly faults: readonly string[];
  readonly whole: boolean;
}

const [SHOWN_ROWS, SHOWN_LENGTH] = [5, 160];

export async function inspect(where: string, settings: EndSettings): Promise<Inspection> {
  const { count = 10_000 } = settings;
  const decisions = new Map<string, Set<string>>();
  const report = (subject: string, decision: string) => {
    decisions.set(subject, (decisions.get(subject) ?? new Set<string>()).add(decision));
  };
  const ends = new Ends({ ...settings, reading: { report }, warn: tell });
  const items: Item[] = [];
  try {
    const source = await ends.source(where);
    for await (const some of source.pass(new AbortController().signal)) if (items.push(...some) > count) break;
    await source.close?.();
  } finally {
    await ends.close();
  }

  const seen = items.slice(0, count);
  const faults = seen.flatMap(({ value, read }) =>
    value instanceof Undecodable ? `${read?.slice.locate(read.index)}: ${value.reason}` : [],
  );
  const sound = seen.filter(({ value }) => !(value instanceof Undecodable) && value !== null);
  if (sound.length === 0) {
    throw new ThalwegError('input', `${faults[0] ?? `${where} holds no record`}.`, 'There is nothing to inspect.');
  }
  return { where, settings, decisions, profile: profileOf(sound, settings), faults, whole: items.length <= count };
}

const WORDS: Partial<Record<Scalar, string>> = {
  long: 'whole number',
  double: 'number',
  huge: 'whole number',
  string: 'text',
};

function typeInWords(type: ValueType): string {
  const kinds = [...type.kinds.map((kind) => WORDS[kind] ?? kind), type.items && 'list', type.fields && 'object'];
  return kinds.filter(Boolean).join(' or ') || 'empty';
}

function timeInWords({ timing, doubt }: Profile): string {
  if (!timing) return doubt ?? 'no column looks like one: name it with --time';
  const { field, first, last, behind, disorder, dateOrder } = timing;
  const source = field === undefined ? `the messages' timestamps${doubt ? ` (${doubt})` : ''}` : preview(field);
  const order = behind === 0 ? 'in order' : `${figure(behind)} out of order, by up to ${formatDuration(disorder)}`;
  const spelling = dateOrder ? `, with the ${dateOrder === 'dmy' ? 'day' : 'month'} first` : '';
  return `${source}${spelling}, from ${isoTime(first)} to ${isoTime(last)}, ${order}`;
}

/** The call of `from` for the input, and what it imports. */
export function sourceOf({ where, settings, decisions, profile }: Inspection, indent?: string) {
  const [format] = decisions.get('format') ?? [settings.format];
  return inputSource(inputName(where), profile, { format, timeFormat: settings.timeFormat }, indent);
}

export function describeInspection(inspection: Inspection): string[] {
  const { where, decisions, profile, faults, whole } = inspection;
  const { type, values } = profile;
  const decided = (subject: string) => [...(decisions.get(subject) ?? [])].join(', ');
  const isText = !/^(avro|parquet|)$/.test(decided('format'));
  const facts = [
    ['Format', decided('format') || 'messages'],
    ['Encoding', decided('encoding') || (isText ? 'ASCII so far' : '')],
    ['Delimiter', decided('delimiter')],
    ['Header', decided('header')],
    ['Records', `${whole ? '' : 'the first '}${figure(values.length + faults.length)}`],
    ['Bad', faults.length > 0 ? `${counted(faults.length, 'record')}, as at ${faults[0]}` : ''],
    ['Time', timeInWords(profile)],
  ];
  const columns = [...(type.fields ?? [])].map(([name, field]) => {
    const cells = values.map((value) => (typeof value === 'object' ? (fieldOf(value, name) ?? null) : null));
    const missing = cells.filter((cell) => cell === null).length;
    const notes = [typeInWords(field), decided(`column ${name}`), missing > 0 && `${figure(missing)} missing`];
    return [printable(name), notes.filter(Boolean).join(', ')];
  });
  const shorter = (text: string) => (text.length > SHOWN_LENGTH ? `${text.slice(0, SHOWN_LENGTH)}…` : text);
  return [
    where,
    ...aligned(
      facts.filter(([, fact]) => fact !== ''),
      '  ',
    ),
    ...(columns.length > 0 ? ['', 'Columns', ...aligned(columns, '  ')] : []),
    '',
    'First records',
    ...values.slice(0, SHOWN_ROWS).map((value) => `  ${shorter(toJson(value))}`),
    '',
    sourceOf(inspection).call,
  ];
}
