import { z } from 'zod';
import { checkedOptions } from '../checked-options.ts';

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
  const given = { ...options, exclude: options.exclude?.filter((name) => name !== undefined) };
  return checkedOptions(algorithm, { ...shape, reasons: z.int().min(0).default(3) }, given) as SettingsOf<Shape>;
}

export const seedParam = z.int().default(1).describe('The same seed gives the same scores');

export const contaminationParam = (fallback: number) =>
  z.number().min(0).max(0.5).default(fallback).describe('The share of records that is expected to be anomalous');
