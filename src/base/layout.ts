// The outline of an aggregator's or a detector's state, by which an edit that would misread stored state is noticed.
import { isPlain } from './clone.ts';

/** A kind of value, or the layout of each field. It is a stored format. What was stored as null fits everything. */
export type Layout = string | null | { [field: string]: Layout };

const LAYOUT = Symbol('layout');

/** Gives a layout to one whose empty state does not tell it from others. */
export const withLayout = <T extends object>(layout: Layout, maker: T): T => Object.assign(maker, { [LAYOUT]: layout });

function outline(value: unknown, depth: number): Layout {
  if (value === null || value === undefined || depth === 0) return null;
  if (typeof value !== 'object') return typeof value;
  if (!isPlain(value)) return value.constructor.name;
  return Object.fromEntries(Object.entries(value).map(([field, inner]) => [field, outline(inner, depth - 1)]));
}

export function layoutOf(maker: { create(): unknown; [LAYOUT]?: Layout }): Layout {
  return maker[LAYOUT] ?? outline(maker.create(), 3);
}

/** Fields may come and go, but those that stay must keep their kind, and some must stay. */
export function layoutFits(stored: Layout, now: Layout): boolean {
  if (stored === null || now === null) return stored === null;
  if (typeof stored === 'string' || typeof now === 'string') return stored === now;
  const [before, after] = [Object.keys(stored), Object.keys(now)];
  const kept = before.filter((field) => after.includes(field));
  if (kept.length === 0) return before.length === 0 || after.length === 0;
  return kept.every((field) => now[field] === null || layoutFits(stored[field], now[field]));
}
