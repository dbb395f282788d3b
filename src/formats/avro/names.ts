// Avro allows only identifiers as field names. A column such as `Signed Date` is renamed, and keeps its own name in an
// attribute that other readers pass over.
export const isAvroName = (name: string): boolean => /^[A-Za-z_]\w*$/.test(name);

export function avroNames(names: readonly string[]): string[] {
  const taken = new Set(names.filter(isAvroName));
  return names.map((name) => {
    if (isAvroName(name)) return name;
    let renamed = name.replace(/\W/g, '_').replace(/^(?=\d|$)/, '_');
    while (taken.has(renamed)) renamed += '_';
    taken.add(renamed);
    return renamed;
  });
}
