/** How many letters must be added, removed, changed or swapped with their neighbour. */
function distance(a: string, b: string): number {
  const rows = [Array.from({ length: b.length + 1 }, (_, j) => j)];
  for (let i = 1; i <= a.length; i++) {
    const row = [i];
    for (let j = 1; j <= b.length; j++) {
      row[j] = Math.min(rows[i - 1][j] + 1, row[j - 1] + 1, rows[i - 1][j - 1] + (a[i - 1] === b[j - 1] ? 0 : 1));
      if (i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1]) {
        row[j] = Math.min(row[j], rows[i - 2][j - 2] + 1);
      }
    }
    rows.push(row);
  }
  return rows[a.length][b.length];
}

const plain = (name: string) =>
  name
    .slice(0, 100)
    .toLowerCase()
    .replace(/[-_. ]/g, '');

/** The name that a mistyped one most likely means, if any is close. */
export function nearest(typed: string, names: Iterable<string>): string | undefined {
  const wanted = plain(typed);
  const allowed = Math.max(1, Math.floor(wanted.length / 3));
  let [best, least]: [string | undefined, number] = [undefined, Infinity];
  for (const name of names) {
    const other = plain(name);
    const overlaps = Math.min(wanted.length, other.length) >= 3 && (other.includes(wanted) || wanted.includes(other));
    const edits = distance(wanted, other);
    if (edits < least && (edits <= allowed || overlaps)) [best, least] = [name, edits];
  }
  return best;
}

/** The start of a remedy: `Did you mean "size"? `, or nothing. */
export function didYouMean(typed: string, names: Iterable<string>): string {
  const name = nearest(typed, names);
  return name === undefined ? '' : `Did you mean "${name}"? `;
}
