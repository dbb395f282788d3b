// An integer beyond 2^53 is read as a BigInt. Where the schema refuses that, it may take the digits as text.
import { compile, z } from 'zod';

/** Rewrites the BigInts at or below a path as text. Returns the same value if there are none. */
function withDigits(value: unknown, path: readonly PropertyKey[]): unknown {
  if (typeof value === 'bigint') return String(value);
  if (!Array.isArray(value) && value?.constructor !== Object) return value;
  const fields = value as Record<PropertyKey, unknown>;
  let copy = fields;
  for (const name of path.length > 0 ? [path[0]] : Object.keys(fields)) {
    const item = withDigits(fields[name], path.slice(1));
    if (Object.is(item, fields[name])) continue;
    if (copy === fields) copy = (Array.isArray(value) ? [...value] : { ...fields }) as typeof fields;
    copy[name] = item;
  }
  return copy;
}

const withDigitsAt = (value: unknown, error: z.ZodError | undefined): unknown =>
  (error?.issues ?? []).reduce((each, { path }) => withDigits(each, path), value);

/** The parts of a zod definition that hold schemas: one, a list of them, or one for each field. */
const PARTS = [
  'innerType',
  'element',
  'shape',
  'catchall',
  'options',
  'items',
  'rest',
  'valueType',
  'left',
  'right',
  'in',
  'out',
];

/** The schema with every `catch` taken out, or the same one if it has none. `seen` ends a recursive schema. */
function withoutCatch(part: unknown, seen = new Map<unknown, unknown>()): unknown {
  if (typeof part !== 'object' || part === null) return part;
  if (seen.has(part)) return seen.get(part);
  const def = part instanceof z.core.$ZodType ? (part as z.core.$ZodTypes)._zod.def : undefined;
  if (def?.type === 'catch') return withoutCatch(def.innerType, seen);
  seen.set(part, part);
  const fields = (def ?? part) as Record<string, unknown>;
  const changes = (def ? PARTS : Object.keys(fields)).flatMap((name) => {
    const item = fields[name];
    const strict = withoutCatch(item, seen);
    return strict === item ? [] : [[name, strict]];
  });
  if (changes.length === 0) return part;
  const changed = Object.assign(Array.isArray(part) ? [...part] : { ...fields }, Object.fromEntries(changes));
  seen.set(part, def ? z.core.clone(part as z.ZodType, changed) : changed);
  return seen.get(part);
}

export type Parser = (value: unknown) => z.ZodSafeParseResult<unknown>;

export function parserOf(given: z.ZodType): Parser {
  const schema = compile(given);
  const parse: Parser = (value) => {
    const parsed = schema.safeParse(value);
    if (parsed.success) return parsed;
    const spelt = withDigitsAt(value, parsed.error);
    const again = Object.is(spelt, value) ? parsed : schema.safeParse(spelt);
    return again.success ? again : parsed;
  };
  // A `catch` hides the refusal, and would put its fallback in place of the digits.
  const strict = withoutCatch(given) as z.ZodType;
  if (strict === given) return parse;
  const hasBigInt = (value: unknown) => !Object.is(withDigits(value, []), value);
  return (value) => parse(hasBigInt(value) ? withDigitsAt(value, strict.safeParse(value).error) : value);
}
