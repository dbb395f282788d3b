import type { z } from 'zod';
import { preview, ThalwegError } from '../../base/errors.ts';
import { didYouMean } from '../../base/nearest.ts';
import type { Definition } from '../../dsl/pipeline.ts';

/** A leading zero marks an id, which stays text. */
const NUMBER = /^[-+]?(Infinity|((0|[1-9][\d_]*)(\.\d*)?|\.\d+)(e[-+]?\d+)?)$/i;
const YES = /^(true|yes|on|1)$/i;
const NO = /^(false|no|off|0)$/i;

const numberOf = (text: string) => (NUMBER.test(text) ? Number(text.replaceAll('_', '')) : undefined);
const booleanOf = (text: string) => (YES.test(text) ? true : NO.test(text) ? false : undefined);

function jsonOf(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** Every value that a text could stand for, the likeliest first. */
function readingsOf(text: string): unknown[] {
  const items = text.trim() === '' ? [] : text.split(',').map((item) => item.trim());
  const date = /^\d{4}-\d\d-\d\d/.test(text) ? new Date(text) : undefined;
  const readings = [
    numberOf(text),
    /^(true|false)$/.test(text) ? text === 'true' : undefined,
    text,
    booleanOf(text),
    jsonOf(text),
    items.map((item) => numberOf(item) ?? item),
    items,
    items.map((item) => booleanOf(item) ?? item),
    /^-?\d+$/.test(text) ? BigInt(text) : undefined,
    /^\d+$/.test(text) ? Number(text) : undefined,
    date,
  ];
  return readings.filter((reading) => reading !== undefined);
}

const KINDS: Record<string, string> = { array: 'a list with commas', boolean: 'true or false', int: 'a whole number' };

/** The first reading of the text that the schema takes. */
export function parseParam(name: string, text: string, schema: z.ZodType): unknown {
  const issues: z.core.$ZodIssue[] = [];
  for (const reading of readingsOf(text)) {
    const { error } = schema.safeParse(reading);
    if (!error) return reading;
    issues.push(error.issues[0]);
  }
  // A reading of the right type has the most telling complaint.
  const issue = issues.find(({ code, path }) => code !== 'invalid_type' || path.length > 0) ?? issues[0];
  const kind = issue.code === 'invalid_type' && issue.path.length === 0 ? issue.expected : undefined;
  const complaint = kind ? `should be ${KINDS[kind] ?? `a ${kind}`}` : issue.message.replace(/\.$/, '');
  const reason = complaint.startsWith('should') ? `but it ${complaint}` : `which won't do (${complaint})`;
  const remedy = `Set it with --set ${name}=VALUE; "thalweg check" lists the parameters.`;
  throw new ThalwegError('usage', `The parameter "${name}" is ${preview(text)}, ${reason}.`, remedy);
}

/** The values of `--set KEY=VALUE`, each typed by its schema. A bare `KEY` is true. */
export function parseParams(definition: Definition, settings: readonly string[] = []): Record<string, unknown> {
  const names = Object.keys(definition.params);
  const entries = settings.map((setting) => {
    const [, name, text] = /^([^=]*)(?:=(.*))?$/s.exec(setting) as RegExpExecArray;
    if (!names.includes(name)) {
      const known = names.length > 0 ? `Its parameters are ${names.join(', ')}.` : 'It takes none.';
      throw new ThalwegError(
        'usage',
        `${definition.name} has no parameter "${name}".`,
        didYouMean(name, names) + known,
      );
    }
    const schema = definition.params[name] as z.ZodType;
    if (text !== undefined) return [name, parseParam(name, text, schema)];
    if (schema.safeParse(true).success) return [name, true];
    throw new ThalwegError('usage', `--set ${name} has no value.`, `Write --set ${name}=VALUE.`);
  });
  return Object.fromEntries(entries);
}
