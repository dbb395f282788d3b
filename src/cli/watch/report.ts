// What a run tells the process that watches.

/** An output with more rows than this is not compared. */
export const MOST_ROWS = 200_000;

/** Each output's rows, as JSON. */
export type Rows = Record<string, string[]>;
export type Report = { files: string[]; inputs?: string[] } | { rows: Rows };
