// From the parameters of a URL to a query.
import { preview } from '../../base/errors.ts';
import { type Answers, askIndex, type Entries, readEntries, type Selection } from '../../engine/inspect/queries.ts';
import { parseKey } from '../../state/keys.ts';
import { Refusal, refusalOf } from '../refusal.ts';
import type { RunMonitor } from '../run-monitor.ts';
import { askEverywhere, readEverywhere } from './gather.ts';
import { rulesFor } from './rules.ts';

const LIMIT = { usual: 100, most: 1000 };

export type Query<A> = (monitor: RunMonitor, parameters: URLSearchParams, signal: AbortSignal) => Promise<A>;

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

/** Whether the other instances are asked too. */
function asksAll(scope: string): boolean {
  if (scope === 'application' || scope === 'instance') return scope === 'application';
  throw new Refusal(400, `scope is ${preview(scope)}. Give application or instance.`);
}

/** Nothing in a URL tells the number 42 from the text, and each may be in a lane of its own. */
async function lookUp(text: string, read: (selection: Selection) => Promise<Entries>): Promise<Entries> {
  const tries = await Promise.allSettled([...new Set([parseKey(text), text])].map((key) => read({ key })));
  for (const each of tries) if (each.status === 'fulfilled' && each.value.entries.length > 0) return each.value;
  const [parsed, asText] = tries;
  if (parsed.status === 'rejected') throw parsed.reason;
  if (asText?.status !== 'rejected') return parsed.value;
  // The holder of the text has sent the client here, and must not get it back.
  const { holder } = refusalOf(asText.reason);
  if (holder === undefined) throw asText.reason;
  return { ...parsed.value, elsewhere: [holder] };
}

export const storeQuery: Query<Entries> = async (monitor, parameters, signal) => {
  const { name, key, limit, scope, ...bounds } = named(parameters, ['name', 'key', 'from', 'to', 'limit', 'scope']);
  const range = Object.fromEntries(Object.entries(bounds).map(([side, text]) => [side, parseKey(text)]));
  const everywhere = asksAll(scope ?? (key === undefined ? 'instance' : 'application'));
  const read = (more: Selection) => {
    const selection = { ...range, ...more, limit: limitOf(limit) };
    return everywhere
      ? readEverywhere(monitor, name, selection, signal)
      : readEntries(monitor.probe, name, selection, signal);
  };
  return key === undefined ? read({}) : lookUp(key, async (selection) => read(selection));
};

export const askQuery: Query<Answers> = (monitor, parameters, signal) => {
  const { index, query = 'null', scope = 'instance' } = named(parameters, ['index', 'query', 'scope']);
  let parsed: unknown;
  try {
    parsed = JSON.parse(query);
  } catch {
    throw new Refusal(400, 'The query is not JSON. Put text in double quotes, and a list in brackets: ["a", "b"].');
  }
  return asksAll(scope)
    ? askEverywhere(monitor, index, parsed, signal)
    : askIndex(monitor.probe, index, parsed, signal);
};

export const rulesQuery: Query<unknown> = (monitor, parameters, signal) => {
  const given = named(parameters, ['items', 'minConfidence', 'limit', 'scope']);
  const items = given.items.split(',').flatMap((item) => item.trim().normalize() || []);
  if (items.length === 0) throw new Refusal(400, 'Give one item or more, with commas between them.');
  const minConfidence = given.minConfidence ? Number(given.minConfidence) : undefined;
  if (minConfidence !== undefined && !(minConfidence >= 0 && minConfidence <= 1))
    throw new Refusal(400, `minConfidence is ${preview(given.minConfidence)}. Give a number from 0 to 1.`);
  const everywhere = asksAll(given.scope ?? 'application');
  return rulesFor(monitor, { items, minConfidence, limit: limitOf(given.limit), everywhere }, signal);
};
