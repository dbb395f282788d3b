import type { z } from 'zod';
import { preview } from '../../../base/errors.ts';

const KINDS: Record<string, string> = { string: 'text', int: 'a whole number', array: 'a list', record: 'an object' };

/** Why a value failed its schema, as a clause: `"amount" should be a number, but is "n/a"`. */
export function describeFault({ issues: [issue] }: z.ZodError, value: unknown, whole = 'the record'): string {
  const found = issue.path.reduce<unknown>((inner, field) => (inner as Record<PropertyKey, unknown>)?.[field], value);
  const subject = issue.path.length > 0 ? `"${issue.path.map(String).join('.')}"` : whole;
  if (issue.code !== 'invalid_type') return `${subject} is ${preview(found, 80)} (${issue.message})`;
  const kind = KINDS[issue.expected] ?? `${/^[aeiou]/.test(issue.expected) ? 'an' : 'a'} ${issue.expected}`;
  return `${subject} should be ${kind}, but is ${found === undefined ? 'missing' : preview(found, 80)}`;
}
