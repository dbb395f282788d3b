// Parsers for the values of flags. Commander puts the flag and the value before each message.
import { InvalidArgumentError } from 'commander';

function wholeNumber(least: number, most = Infinity) {
  return (text: string): number => {
    const value = text.trim() === '' ? Number.NaN : Number(text.replaceAll('_', ''));
    if (Number.isSafeInteger(value) && value >= least && value <= most) return value;
    throw new InvalidArgumentError(`Give a whole number from ${least} ${most < Infinity ? `to ${most}` : 'up'}.`);
  };
}

export const count = wholeNumber(1);
export const upTo = (most: number) => wholeNumber(1, most);
export const natural = wholeNumber(0);

export function port(text: string): number {
  if (/^\d+$/.test(text) && Number(text) < 2 ** 16) return Number(text);
  throw new InvalidArgumentError('Give a port from 0 to 65535, or put the flag last.');
}

export function positive(text: string): number {
  const value = Number(text.replaceAll('_', ''));
  if (value > 0 && value < Infinity) return value;
  throw new InvalidArgumentError('Give a number above 0.');
}

export function finite(text: string): number {
  if (text.trim() !== '' && Number.isFinite(Number(text))) return Number(text);
  throw new InvalidArgumentError('Give a number.');
}

/** It stays text. The DSL's own parser would load zod for every `--help`. */
export function durationFlag(text: string): string {
  if (/^(forever|(\d+(\.\d+)?|\.\d+)\s*(ms|s|m|h|d)?)$/.test(text)) return text;
  throw new InvalidArgumentError('Give a duration such as 500ms, 15s, 2m, 1h or 7d.');
}

export const commaList = (text: string): string[] => text.split(',').map((each) => each.trim());

/** For a flag that may be repeated. */
export const collect = (text: string, earlier: readonly string[] = []): string[] => [...earlier, text];

export function delimiter(text: string): string {
  const character = ['tab', '\\t'].includes(text.toLowerCase()) ? '\t' : text;
  if (character.length === 1) return character;
  throw new InvalidArgumentError('Give one character, or "tab".');
}
