import { createHash } from 'node:crypto';
import { types } from 'node:util';

/**
 * A SHA-256 of plain data, in hex. Equal data gives the same hash whatever its history, which V8's own encoding
 * doesn't promise. The order of an object's fields plays no part; that of a Map or a Set does.
 */
export function fingerprint(root: unknown): string {
  const hash = createHash('sha256');
  const path = new Set<object>();
  let text = '';

  const visit = (value: unknown): void => {
    if (typeof value === 'string') text += JSON.stringify(value);
    else if (typeof value !== 'object' || value === null)
      text += `${String(value)}${typeof value === 'bigint' ? 'n' : ''},`;
    else if (path.has(value)) text += '^';
    else if (types.isDate(value)) text += `Date(${value.getTime()})`;
    else if (ArrayBuffer.isView(value)) {
      hash.update(`${text}${value.constructor.name}(${value.byteLength})`);
      hash.update(new Uint8Array(value.buffer, value.byteOffset, value.byteLength));
      text = '';
    } else visitMembers(value);
    if (text.length < 65_536) return;
    hash.update(text);
    text = '';
  };

  const visitMembers = (value: object): void => {
    path.add(value);
    if (Symbol.iterator in value) {
      text += `${value.constructor.name}[`;
      for (const member of value as Iterable<unknown>) visit(member);
    } else {
      text += '{';
      for (const field of Object.keys(value).sort()) {
        visit(field);
        visit((value as Record<string, unknown>)[field]);
      }
    }
    text += ']';
    path.delete(value);
  };

  visit(root);
  return hash.update(text).digest('hex');
}
