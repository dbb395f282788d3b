const UNITS: Record<string, number> = { '': 1, k: 1e3, m: 1e6, g: 1e9, ki: 2 ** 10, mi: 2 ** 20, gi: 2 ** 30 };

/** The bytes of a size such as `64MiB` or `1g`, or NaN. */
export function parseSize(value: number | string): number {
  const [, amount, unit = ''] = /^(\d+(?:\.\d+)?)\s*([kmg]i?)?b?$/.exec(String(value).trim().toLowerCase()) ?? [];
  return Number(amount) * UNITS[unit];
}
