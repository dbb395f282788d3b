import { createRequire } from 'node:module';
import { withoutSecrets } from '../arguments/secrets.ts';

/** Data may hold control characters, with which it could redraw a terminal. They are shown as escapes. */
export function printable(text: string, keep = ''): string {
  return text.replace(/[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu, (char) => {
    if (keep.includes(char)) return char;
    return { '\n': '\\n', '\r': '\\r', '\t': '\\t' }[char] ?? `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`;
  });
}

export type Level = 'info' | 'warn' | 'error';
type Voice = (text: string, level: Level, fields: object) => void;

let voice: Voice = (text, level) =>
  void process.stderr.write(`${level === 'warn' ? 'Warning: ' : ''}${printable(text, '\n')}\n`);

/** Puts another form of log in the place of plain text. */
export function speakWith(other: Voice): void {
  voice = other;
}

/** For people, and so on standard error. Only a log in JSON shows `fields`. */
export function tell(text: string, level: Level = 'info', fields: object = {}): void {
  voice(withoutSecrets(text), level, fields);
}

/** A command's result, on standard output. */
export function print(text: string): void {
  process.stdout.write(`${printable(text, '\n')}\n`);
}

/** `toLocaleString` would load the locale data, which takes longer than a small run. */
export const figure = (value: number): string => String(Math.round(value)).replace(/\B(?=(\d{3})+$)/g, ',');

export const counted = (value: number, noun: string, plural = `${noun}s`): string =>
  `${figure(value)} ${value === 1 ? noun : plural}`;

const require = createRequire(import.meta.url);

/** The columns that text takes on a terminal. The library loads slowly, so only text that needs it loads it. */
export const widthOf = (text: string): number =>
  /^[ -~]*$/.test(text) ? text.length : require('string-width').default(text);

/** The blanks that fill a cell up to its column's width. */
export const padding = (text: string, width: number): string => ' '.repeat(Math.max(0, width - widthOf(text)));

/** Rows of cells as lines, with each column but the last as wide as its widest cell. */
export function aligned(rows: readonly (readonly string[])[], indent = ''): string[] {
  const widths: number[] = [];
  for (const row of rows) for (const [at, cell] of row.entries()) widths[at] = Math.max(widths[at] ?? 0, widthOf(cell));
  return rows.map((row) => (indent + row.map((cell, at) => cell + padding(cell, widths[at])).join('  ')).trimEnd());
}
