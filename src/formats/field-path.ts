type Fields = Record<string, unknown>;

/** The object that holds the field at a path such as `meta.at`, and the field's name. A name with a dot goes first. */
export function holderOf(value: unknown, path: string): [holder: Fields | undefined, field: string] {
  if (typeof value !== 'object' || value === null) return [undefined, path];
  const dot = path.indexOf('.');
  if (dot < 0 || path in value) return [value as Fields, path];
  return holderOf((value as Fields)[path.slice(0, dot)], path.slice(dot + 1));
}
