import type { z } from 'zod';
import type { FormatChoice, FormatSpec } from '../dsl/format.ts';

/** How to read files that do not speak for themselves. */
export interface FileSettings {
  /** The format of `-`, and of files whose extension says nothing. @example { format: 'csv' } */
  format?: string;
  /** The zone of times that name none. The default is UTC. @example { timeZone: 'Europe/Paris' } */
  timeZone?: string;
  /** How to read a date such as 03/04/2024. @example { dateOrder: 'dmy' } */
  dateOrder?: 'dmy' | 'mdy';
  /**
   * The unit of event times (`s`, `ms`, `us`, `ns`, `days` or `spreadsheet`), or their pattern.
   * @example { timeFormat: 'yyyyMMdd' }
   */
  timeFormat?: string;
  /**
   * How to read a local time that comes twice, where the clocks go back: as the later once time has stepped back by
   * more than `grace` (`in-order`) or has stood still (`unique`), or always as the earlier (`first`). Without it, such
   * a time is refused unless it moves time forward.
   * @example { timeZone: 'Europe/Lisbon', repeatedHour: 'in-order' }
   */
  repeatedHour?: 'in-order' | 'unique' | 'first';
  /** The column names of a file without a header. @example { columns: ['ts', 'amount'] } */
  columns?: readonly string[];
  /** What stands between a CSV file's cells. @example { delimiter: ';' } */
  /**
   * How many rows stand before the header, or before the first basket. With it, no title is guessed.
   * @example { skipRows: 2 }
   */
  skipRows?: number;
  /**
   * The encoding of text files, by its name in the WHATWG Encoding Standard.
   * @example { encoding: 'shift_jis' }
   */
  encoding?: string;
  /**
   * What stands before a quote inside a quoted CSV cell. The default is another quote; Spark writes a backslash.
   * @example { escape: 'backslash' }
   */
  escape?: 'quote' | 'backslash';
  delimiter?: string;
  /** A CSV file's decimal mark. @example { decimal: ',' } */
  decimal?: '.' | ',';
}

/** What a decoder knows of the input that it reads for. The engine, not the decoder, applies the schemas. */
export interface ReadOptions extends FormatChoice {
  /** The input's. */
  readonly name?: string;
  /** The pipeline's own choice, which goes before the extension and `settings.format`. */
  readonly format?: FormatSpec;
  /** Decides the types and the spelling of CSV columns. */
  readonly schema?: z.ZodType;
  /** There if the input reads keys. A file then holds `{key, value, headers}` rows. */
  readonly key?: z.ZodType;
  readonly keyFormat?: FormatChoice;
  /** Whether some output needs a topic's messages as they are. */
  readonly passedOn?: boolean;
  /** The column that holds event time. It is left as text or a number, for `timeColumn`. */
  readonly timeField?: string;
  /** A column that holds keys, and so is typed as names are. */
  readonly keyField?: string;
  /** Whether the records are passed on whole, with the fields that the schema would drop. */
  readonly keepsAll?: boolean;
  /** Is told what was decided about a file, for people: `('delimiter', '";"')`. */
  report?(subject: string, decision: string): void;
  readonly settings: FileSettings;
}

export interface WriteOptions extends FormatChoice {
  readonly keyFormat?: FormatChoice;
  readonly unchanged?: boolean;
  /** The inputs whose messages' keys are lost on the way here, if they have any. */
  readonly dropsKeysOf?: readonly string[];
  /** Retention counts from a message's timestamp, so a dead letter must not have its old event time there. */
  readonly stampsNow?: boolean;
  readonly settings: FileSettings;
}
