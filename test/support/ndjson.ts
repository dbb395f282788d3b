import { readFileSync, writeFileSync } from 'node:fs';
import { parseLines } from './cli.ts';

export const toLines = (rows: Iterable<unknown>): string => [...rows].map((row) => `${JSON.stringify(row)}\n`).join('');

export const writeRows = (path: string, rows: Iterable<unknown>): void => writeFileSync(path, toLines(rows));

export const rowsIn = (path: string): any[] => parseLines(readFileSync(path, 'utf8'));
