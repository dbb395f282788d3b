import { z } from 'zod';
import { preview, ThalwegError } from '../base/errors.ts';

/** Checks an algorithm's options against the schemas of the pipeline's parameters, and fills in the defaults. */
export function checkedOptions<Shape extends z.ZodRawShape>(
  algorithm: string,
  shape: Shape,
  options: object,
): z.output<z.ZodObject<Shape>> {
  const parsed = z.object(shape).safeParse(options);
  if (parsed.success) return parsed.data;
  const [{ path, message }] = parsed.error.issues;
  const name = String(path[0]);
  const given = preview((options as Record<string, unknown>)[name]);
  throw new ThalwegError('pipeline', `The option "${name}" of ${algorithm}() is ${given}. ${message}.`, 'Correct it.');
}
