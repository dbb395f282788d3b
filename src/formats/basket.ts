import { preview } from '../base/errors.ts';
import { parseJson } from './json-text.ts';
import { Undecodable } from './undecodable.ts';

/** The separator that most of these lines use. A space stands for any white space. */
export function separatorOf(lines: readonly string[]): string {
  const bare = lines.filter((line) => !isJsonArray(line)).map((line) => line.replace(/"[^"]*"/g, '_'));
  const using = (pattern: RegExp) => bare.filter((line) => pattern.test(line)).length;
  const [commas, semicolons, tabs] = [using(/,/), using(/;/), using(/\S\t+\S/)];
  // Tabs count as one kind of white space, unless the names between them hold spaces.
  const spacedNames = bare.some((line) => /\t/.test(line) && /[^\s\d] [^\s\d]/.test(line));
  if (tabs > Math.max(commas, semicolons)) return spacedNames ? '\t' : ' ';
  if (commas + semicolons === 0) return ' ';
  return semicolons >= commas ? ';' : ',';
}

const isJsonArray = (line: string) => /^\s*\[\s*(["\d\]-]|$)/.test(line);

/** macOS may save é, が or 한 as several characters, which would make another item. */
const composed = (text: string) => (/[\u0300-\uffff]/.test(text) ? text.normalize() : text);

/** A line's items: trimmed, each once, in their order. An empty line has none. */
export function parseBasket(line: string, separator = separatorOf([line])): string[] | Undecodable {
  if (line.includes('[') && isJsonArray(line)) return basketOf(parseJson(line));
  const text = composed(line);
  if (text.includes('"')) return distinctItems(splitQuoted(text, separator));
  return distinctItems(text.split(separator === ' ' && /[^\S ]/.test(text) ? /\s/ : separator));
}

/** A decoded array as a basket. */
export function basketOf(value: unknown): string[] | Undecodable {
  if (value instanceof Undecodable) return value;
  if (Array.isArray(value) && value.every((item) => typeof item !== 'object' || item === null)) {
    return distinctItems(value.map((item) => composed(String(item ?? ''))));
  }
  return new Undecodable(`a basket should be a list of texts or numbers, but this is ${preview(value, 80)}`);
}

/** Quotes count only around a whole item, so that `12" pizza` is read as it stands. */
function splitQuoted(line: string, separator: string): string[] {
  const mark = separator === ' ' ? '\\s' : `\\u${separator.charCodeAt(0).toString(16).padStart(4, '0')}`;
  const item = new RegExp(` {0,8}"([^"]*(?:""[^"]*){0,99})" {0,8}(?=${mark}|$)|[^${mark}]+`, 'g');
  return Array.from(line.matchAll(item), (match) => match[1]?.replaceAll('""', '"') ?? match[0]);
}

function distinctItems(parts: readonly string[]): string[] {
  if (parts.length > 16) return [...new Set(parts.map((part) => part.trim()))].filter((item) => item !== '');
  // Most baskets are so small that a search is quicker than a Set.
  const items: string[] = [];
  for (const part of parts) {
    const item = part.trim();
    if (item !== '' && !items.includes(item)) items.push(item);
  }
  return items;
}
