import { ThalwegError } from '../../base/errors.ts';
import { END_OF_TIME } from '../../base/values.ts';
import { toJson } from '../../formats/json-text.ts';
import type { FileSettings } from '../../formats/settings.ts';
import { parseTime } from '../../formats/time/time.ts';
import { safeSegment } from '../files/routes.ts';
import type { OutputRecord } from '../log.ts';

const PLACEHOLDER = /(%[YmdHM]|\{[^{}/]+\})/;
const HOLDS_DATE = /%[YmdHM]/;
const pad = (value: number, width = 2) => String(value).padStart(width, '0');
const DATE_PARTS: Record<string, (date: Date) => string> = {
  '%Y': (date) => pad(date.getUTCFullYear(), 4),
  '%m': (date) => pad(date.getUTCMonth() + 1),
  '%d': (date) => pad(date.getUTCDate()),
  '%H': (date) => pad(date.getUTCHours()),
  '%M': (date) => pad(date.getUTCMinutes()),
};

/** Whether an output's binding names an archive: it ends in a slash, or has a date and no file extension. */
export function isArchivePattern(where: string): boolean {
  return /[/\\]$/.test(where) || (HOLDS_DATE.test(where) && !/\.\w+$/.test(where));
}

function fieldOf(value: unknown, name: string): unknown {
  if (typeof value !== 'object' || value === null) return undefined;
  const fields = value as Record<string, unknown>;
  if (Object.hasOwn(fields, name)) return fields[name];
  const dot = name.indexOf('.');
  return dot > 0 ? fieldOf(fieldOf(value, name.slice(0, dot)), name.slice(dot + 1)) : undefined;
}

/** A value as part of one folder's name. It can't hold a separator, be `..`, or start as hidden names do. */
function nameOf(value: unknown): string {
  if (value === undefined || value === null || value === '') return 'unknown';
  return safeSegment(typeof value === 'string' ? value : value instanceof Date ? value.toISOString() : toJson(value));
}

/** Where an archive puts its records, such as `archive/%Y-%m-%d/{site}/`. */
export class ArchivePattern {
  /** The folder above every placeholder. */
  readonly root: string;
  /** The rest, which is empty or ends in a slash. */
  readonly below: string;
  readonly #parts: string[];
  readonly #dated: boolean;
  readonly #settings: FileSettings;

  constructor(where: string, settings: FileSettings = {}) {
    const pattern = (process.platform === 'win32' ? where.replaceAll('\\', '/') : where).replace(/\/*$/, '/');
    const first = pattern.search(/%[a-z]|[{}]/i);
    const cut = first < 0 ? pattern.length : pattern.lastIndexOf('/', first) + 1;
    this.root = pattern.slice(0, cut);
    this.below = pattern.slice(cut).replace(/\/+/g, '/');
    this.#parts = this.below.split(PLACEHOLDER);
    this.#dated = HOLDS_DATE.test(this.below);
    this.#settings = settings;

    const fixed = this.#parts.filter((_, index) => index % 2 === 0);
    const stray = /%.?|[{}]/.exec(fixed.join(' '))?.[0] ?? /(?:^|\/)([._][^/]*)/.exec(this.below)?.[1];
    if (stray !== undefined) {
      const remedy = 'Use %Y, %m, %d, %H, %M and {field}, in folders whose names start with neither "." nor "_".';
      throw new ThalwegError('usage', `"${stray.trim()}" has no meaning in the archive ${where}.`, remedy);
    }
  }

  /** A record's folder below the root. */
  folderOf(record: OutputRecord): string {
    const date = this.#dated ? new Date(this.#timeOf(record)) : undefined;
    let folder = '';
    for (const [index, part] of this.#parts.entries()) {
      if (index % 2 === 0) folder += part;
      else if (part[0] === '%') folder += DATE_PARTS[part](date as Date);
      else folder += nameOf(this.#valueOf(record, part.slice(1, -1)));
    }
    return folder;
  }

  /** The glob that finds the archive's files. */
  glob(): string {
    const folders = this.#parts.map((part, index) => (index % 2 === 0 ? part : '*')).join('');
    return `${this.root}${folders.replace(/\*+/g, '*')}*`;
  }

  /** Matches the keys of the files that lie directly in the pattern's folders. */
  matcher(): RegExp {
    const source = this.#parts.map((part, index) => {
      if (index % 2 === 0) return part.replace(/[\\^$.*+?()[\]|]/g, '\\$&');
      return part[0] === '%' ? '[-\\d]+' : '[^/]+';
    });
    return new RegExp(`^${source.join('')}[^/]+$`);
  }

  #valueOf(record: OutputRecord, name: string): unknown {
    if (name === 'route' && record.route !== undefined) return record.route;
    const fallback = name === 'key' ? record.key : name === 'partition' ? record.partition : undefined;
    return fieldOf(record.value, name) ?? fallback;
  }

  /** A record without event time is dated by the field in which `feed` or the shipped pipelines keep it. */
  #timeOf({ time, value }: OutputRecord): number {
    if (time !== 0 && time < END_OF_TIME - 1) return time;
    const own = parseTime(fieldOf(value, 'utc') ?? fieldOf(value, 'ts') ?? 0, this.#settings);
    return typeof own === 'number' ? own : 0;
  }
}
