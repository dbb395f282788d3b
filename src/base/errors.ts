/** `usage` is a wrong call, and exits with 2. Every other code is a failed run, and exits with 1. */
export type ErrorCode = 'usage' | 'pipeline' | 'input' | 'output' | 'state' | 'model' | 'kafka' | 'user-function';

/** An error for people: the message says what happened and where, and its last line what to do. */
export class ThalwegError extends Error {
  override readonly name = 'ThalwegError';
  readonly code: ErrorCode;

  constructor(code: ErrorCode, problem: string, remedy: string, options?: { cause?: unknown }) {
    super(`${problem}\n${remedy}`, options);
    this.code = code;
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

const withDigits = (_: string, value: unknown) => (typeof value === 'bigint' ? String(value) : value);

/** A value as one short line, for a message. */
export function preview(value: unknown, length = 200): string {
  let text: string;
  try {
    text =
      typeof value === 'number' || typeof value === 'bigint'
        ? String(value)
        : (JSON.stringify(value, withDigits) ?? String(value));
  } catch {
    text = String(value);
  }
  return text.length > length ? `${text.slice(0, length)}…` : text;
}
