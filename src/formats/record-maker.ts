export type RecordMaker = (cells: readonly unknown[]) => Record<string, unknown>;

/** The files of a folder mostly share their columns, and compiling a maker costs more than reading a small file. */
let last: { names: string; make: RecordMaker } | undefined;

export function recordMaker(names: readonly (string | undefined)[]): RecordMaker {
  const text = JSON.stringify(names);
  if (last?.names !== text) last = { names: text, make: compile(names) };
  return last.make;
}

/**
 * Makes objects with these fields from an array of values; a column without a name is left out. An object literal is
 * several times faster than assignments in a loop. The names enter the code only as JSON strings.
 */
function compile(names: readonly (string | undefined)[]): RecordMaker {
  const columns = [...names.entries()].filter((column): column is [number, string] => column[1] !== undefined);
  const keyOf = (name: string) => (name === '__proto__' ? '["__proto__"]' : JSON.stringify(name));
  try {
    const fields = columns.map(([index, name]) => `${keyOf(name)}: cells[${index}]`);
    return new Function('cells', `return { ${fields.join(', ')} };`) as RecordMaker;
  } catch {
    // Node was started with --disallow-code-generation-from-strings.
    return (cells) => Object.fromEntries(columns.map(([index, name]) => [name, cells[index]]));
  }
}
