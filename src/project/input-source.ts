// The TypeScript that reads an input like the one that was profiled. Whatever comes from the data is written as a literal.
import { types } from 'node:util';
import { formatDuration } from '../base/duration.ts';
import type { Scalar, ValueType } from '../formats/value-type.ts';
import type { Profile } from './profile.ts';

const SCALARS: Record<Exclude<Scalar, 'null'>, string> = {
  boolean: 'z.boolean()',
  long: 'z.number()',
  double: 'z.number()',
  huge: 'z.bigint()',
  string: 'z.string()',
  bytes: 'z.instanceof(Uint8Array)',
  timestamp: 'z.date()',
};

const SECOND = 1000;
const GRACES = [1, 5, 10, 30, 60, 300, 600, 1800, 3600, 21_600].map((seconds) => seconds * SECOND);
const DAY = 86_400 * SECOND;

const text = (value: string) => (/^[\w .@/-]*$/.test(value) ? `'${value}'` : JSON.stringify(value));
const keyOf = (name: string) => (name === '__proto__' ? `['${name}']` : /^[a-z_]\w*$/i.test(name) ? name : text(name));

export function literal(value: unknown): string {
  if (typeof value === 'string') return text(value);
  if (Object.is(value, -0)) return '-0';
  if (typeof value !== 'object' || value === null) return typeof value === 'bigint' ? `${value}n` : String(value);
  if (value instanceof Date) return `new Date(${value.getTime()})`;
  if (value instanceof Uint8Array) return `Uint8Array.of(${value.join(', ')})`;
  if (types.isTypedArray(value)) return `new ${value.constructor.name}(${literal([...value])})`;
  if (value instanceof Map || value instanceof Set) return `new ${value.constructor.name}(${literal([...value])})`;
  if (!Array.isArray(value) && Object.keys(value).length === 0) return '{}';
  if (Array.isArray(value)) return `[${value.map(literal).join(', ')}]`;
  return `{ ${Object.entries(value)
    .map(([name, item]) => `${keyOf(name)}: ${literal(item)}`)
    .join(', ')} }`;
}

/** `time` is the path of the field that the engine turns into milliseconds. */
function schemaOf(type: ValueType, time: string | undefined, indent: string): string {
  const options = [...new Set(type.kinds.map((kind) => SCALARS[kind as keyof typeof SCALARS]))];
  if (type.exact && !options.includes(SCALARS.huge)) options.push(SCALARS.huge);
  if (type.items) options.push(`z.array(${schemaOf(type.items, undefined, indent)})`);
  if (type.overflows) options.push('z.record(z.string(), z.unknown())');
  else if (type.fields) {
    const fields = [...type.fields].map(([name, field]) => {
      const rest = time?.startsWith(`${name}.`) ? time.slice(name.length + 1) : undefined;
      const schema = name === time ? 'z.number()' : schemaOf(field, rest, `${indent}  `);
      const optional = type.lacks(field) && schema !== 'z.unknown()';
      return `${indent}  ${keyOf(name)}: ${optional ? `${schema.replace(/\.nullable\(\)$/, '')}.nullish()` : schema},\n`;
    });
    options.push(`z.object({\n${fields.join('')}${indent}})`);
  }
  if (options.length === 0) return 'z.unknown()';
  const schema = options.length === 1 ? options[0] : `z.union([${options.join(', ')}])`;
  return type.scalars.has('null') ? `${schema}.nullable()` : schema;
}

/** A round duration with room to spare, since later records may be further out of order than these. */
function graceFor(disorder: number): string {
  return formatDuration(GRACES.find((grace) => grace >= 1.5 * disorder) ?? Math.ceil((1.5 * disorder) / DAY) * DAY);
}

/** The call of `from`, and the names that it needs from 'thalweg'. `format` is `text` or `baskets`, if either. */
export function inputSource(
  name: string,
  { type, timing }: Profile,
  how: { format?: string; timeFormat?: string },
  indent = '',
) {
  const lines = how.format === 'text' || how.format === 'baskets' ? how.format : undefined;
  const options = [
    lines ? `format: ${lines}()` : `schema: ${schemaOf(type, timing?.field, `${indent}  `)}`,
    timing?.field !== undefined && `time: ${text(timing.field)}`,
    timing?.field !== undefined && how.timeFormat !== undefined && `timeFormat: ${text(how.timeFormat)}`,
    timing && (timing.field !== undefined || timing.behind > 0) && `grace: '${graceFor(timing.disorder)}'`,
  ];
  const body = options.flatMap((option) => (option ? `${indent}  ${option},\n` : []));
  return { name, call: `from(${text(name)}, {\n${body.join('')}${indent}})`, imports: ['from', lines ?? 'z'] };
}

/** A name that `from` takes, from a file's or a topic's. */
export function inputName(where: string): string {
  const last = where
    .replace(/^kafka:/, '')
    .split(/[\\/]/)
    .findLast((part) => /^\w/.test(part) && !/[*?[{=]/.test(part));
  return last?.replace(/\..*/s, '').replace(/[^\w-]+/g, '-') ?? 'events';
}
