import { z } from 'zod';
import { preview, ThalwegError } from '../../dsl/errors.ts';

/** An algorithm's options. `exclude` skips undefined, so that an optional parameter can be listed as it is. */
export type OptionsOf<Shape extends z.ZodRawShape> = Omit<z.input<z.ZodObject<Shape>>, 'exclude'> & {
  exclude?: readonly (string | undefined)[];
  /** The most features that `because` names; 3 by default. With 0, no time is spent on it. */
  reasons?: number;
};

export type SettingsOf<Shape extends z.ZodRawShape> = z.output<z.ZodObject<Shape>> & { reasons: number };

/** Checks options against the same schemas that check a pipeline's parameters, and fills in the defaults. */
export function settingsOf<Shape extends z.ZodRawShape>(
  algorithm: string,
  shape: Shape,
  options: OptionsOf<Shape>,
): SettingsOf<Shape> {
  const given: Record<string, unknown> = { ...options, exclude: options.exclude?.filter((name) => name !== undefined) };
  const parsed = z.object({ ...shape, reasons: z.int().min(0).default(3) }).safeParse(given);
  if (parsed.success) return parsed.data as SettingsOf<Shape>;
  const [{ path, message }] = parsed.error.issues;
  const name = String(path[0]);
  const problem = `The option "${name}" of ${algorithm}() is ${preview(given[name])}. ${message}.`;
  throw new ThalwegError('pipeline', problem, 'Correct it, or leave it out to get the default.');
}

export const seedParam = z.int().default(1).describe('The same seed gives the same scores');

export const contaminationParam = (fallback: number) =>
  z.number().min(0).max(0.5).default(fallback).describe('The share of records that is expected to be anomalous');
