import { preview } from '../base/errors.ts';
import { parseJson } from './json-text.ts';
import { Undecodable } from './undecodable.ts';

export const LAYOUTS = 'a miner reads a table or objects with --set layout=records, long or one-hot';

/** The separator that most of these lines use. A space stands for any white space. */
export function separatorOf(lines: readonly string[]): string {
  const bare = lines.filter((line) => !isJson(line)).map((line) => line.replace(/"[^"]*"/g, '_'));
  const using = (pattern: RegExp) => bare.filter((line) => pattern.test(line)).length;
  const [commas, semicolons, tabs] = [using(/,/), using(/;/), using(/\S\t+\S/)];
  // Tabs count as one kind of white space, unless the names between them hold spaces.
  const spacedNames = bare.some((line) => /\t/.test(line) && /[^\s\d] [^\s\d]/.test(line));
  if (tabs > Math.max(commas, semicolons)) return spacedNames ? '\t' : ' ';
  if (commas + semicolons === 0) return ' ';
  return semicolons >= commas ? ';' : ',';
}

/** An array or an object. */
export const isJson = (line: string): boolean => /^\s*(?:\[\s*(?:["\d\]{-]|$)|\{\s*["}])/.test(line);

/** What pandas, R and databases write where a row has fewer items than the table has columns. */
export const isPadding = (item: string): boolean => /^(?:nan|NaN|NA|N\/A|#N\/A|<NA>|null|NULL|None|\\N)$/.test(item);

/** macOS may save é, が or 한 as several characters, which would make another item. */
const composed = (text: string) => (/[\u0300-\uffff]/.test(text) ? text.normalize() : text);

/** A line's items: trimmed, each once, in their order. An empty line has none. */
export function parseBasket(line: string, separator = separatorOf([line])): string[] | Undecodable {
  if (/[[{]/.test(line)) {
    if (isJson(line)) return basketOf(parseJson(line));
    if (/\['|^\s*"?\{.*\}"?\s*$/.test(line)) {
      return new Undecodable(
        `${preview(line, 80)} is a list of Python's or R's: write it as JSON, or without brackets`,
      );
    }
  }
  const text = composed(line);
  if (text.includes('"')) return distinctItems(splitQuoted(text, separator));
  return distinctItems(text.split(separator === ' ' && /[^\S ]/.test(text) ? /\s/ : separator));
}

/** A decoded array as a basket, or the only list in a record. */
export function basketOf(value: unknown): string[] | Undecodable {
  if (value instanceof Undecodable) return value;
  if (Array.isArray(value) && value.every((item) => typeof item !== 'object' || item === null)) {
    return distinctItems(value.map((item) => composed(String(item ?? ''))));
  }
  const lists = value?.constructor === Object ? Object.values(value).filter(Array.isArray) : [];
  if (lists.length === 1) return basketOf(lists[0]);
  return new Undecodable(
    `a basket should be a list of texts or numbers, but this is ${preview(value, 80)} (${LAYOUTS})`,
  );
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
