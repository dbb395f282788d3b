// From the parameters of a URL to a query.
import { messageOf, preview } from '../base/errors.ts';
import type { Probe } from '../engine/inspect/probe.ts';
import { askIndex, type Entries, readEntries } from '../engine/inspect/queries.ts';
import { parseKey } from '../state/keys.ts';
import { Refusal } from './refusal.ts';
import { rulesFor } from './rules.ts';

const LIMIT = { usual: 100, most: 1000 };

type Query = (probe: Probe, parameters: URLSearchParams, signal: AbortSignal) => Promise<unknown>;

/** The first of `names` must be given. A misspelt one is refused, or it would widen the query in silence. */
function named(parameters: URLSearchParams, names: readonly string[]): Record<string, string> {
  const usage = `Give ${names[0]}, and any of ${names.slice(1).join(', ')}.`;
  for (const name of parameters.keys()) {
    if (!names.includes(name)) throw new Refusal(400, `${preview(name)} is no parameter of this route. ${usage}`);
  }
  if (!parameters.has(names[0])) throw new Refusal(400, usage);
  return Object.fromEntries(parameters);
}

function limitOf(text = String(LIMIT.usual)): number {
  if (/^[1-9]\d*$/.test(text) && Number(text) <= LIMIT.most) return Number(text);
  throw new Refusal(400, `limit is ${preview(text)}. Give a whole number from 1 to ${LIMIT.most}.`);
}

export const storeQuery: Query = async (probe, parameters, signal) => {
  const { name, key, limit, ...bounds } = named(parameters, ['name', 'key', 'from', 'to', 'limit']);
  const range = Object.fromEntries(Object.entries(bounds).map(([side, text]) => [side, parseKey(text)]));
  const read = (more: object) => readEntries(probe, name, { ...range, ...more, limit: limitOf(limit) }, signal);
  if (key === undefined) return read({});
  // Nothing in a URL tells the number 42 from the text, and each may be in a lane of its own.
  const tries = await Promise.allSettled([...new Set([parseKey(key), key])].map((each) => read({ key: each })));
  const found = tries.flatMap((each): Entries[] => (each.status === 'fulfilled' ? [each.value] : []));
  const [hit, failure] = [
    found.find(({ entries }) => entries.length > 0),
    tries.find((each) => each.status === 'rejected'),
  ];
  if (!hit && failure) throw failure.reason;
  return hit ?? found[0];
};

export const askQuery: Query = (probe, parameters, signal) => {
  const { index, query = 'null' } = named(parameters, ['index', 'query']);
  let parsed: unknown;
  try {
    parsed = JSON.parse(query);
  } catch (error) {
    throw new Refusal(400, `The query should be JSON: ${messageOf(error)}.`);
  }
  return askIndex(probe, index, parsed, signal);
};

export const rulesQuery: Query = (probe, parameters, signal) => {
  const given = named(parameters, ['items', 'minConfidence', 'limit']);
  const items = given.items.split(',').flatMap((item) => item.trim().normalize() || []);
  if (items.length === 0) throw new Refusal(400, 'Give one item or more, with commas between them.');
  const minConfidence = given.minConfidence ? Number(given.minConfidence) : undefined;
  if (minConfidence !== undefined && !(minConfidence >= 0 && minConfidence <= 1))
    throw new Refusal(400, `minConfidence is ${preview(given.minConfidence)}. Give a number from 0 to 1.`);
  return rulesFor(probe, { items, minConfidence, limit: limitOf(given.limit) }, signal);
};
