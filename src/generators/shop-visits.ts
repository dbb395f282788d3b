// Page views in a web shop. Visitors browse, fill a cart and pay; a few bots try stolen logins and cards instead.
import { below, seeded } from '../base/random.ts';

/** Where a visitor goes next. A page is listed as often as it is likely. */
const NEXT: Record<string, string[]> = {
  home: ['search', 'search', 'search', 'search', 'login'],
  login: ['search'],
  search: ['product', 'product', 'product', 'product', 'search'],
  product: ['search', 'search', 'cart', 'cart', 'cart'],
  cart: ['checkout', 'checkout', 'checkout', 'search'],
  checkout: ['pay'],
  pay: ['home'],
};

const ATTACKS = [
  ['login', 'login', 'login', 'login', 'account'],
  ['checkout', 'pay', 'pay', 'pay', 'pay', 'pay'],
];

const VISITORS = 200;

/** In time order. Each of the `bots` makes one short attack under the key `bot-N`. */
export function* shopVisits(seed: number, options: { events: number; bots?: number; start?: number }) {
  const { events, bots = 0, start = Date.UTC(2024, 0, 1) } = options;
  const random = seeded(seed);
  const pages = new Array<string>(VISITORS).fill('home');
  const between = Math.floor(events / (bots + 1));
  for (let i = 1; i <= events; i++) {
    const ts = start + i * 1000;
    const visitor = below(random, VISITORS);
    const choices = NEXT[pages[visitor]];
    pages[visitor] = choices[below(random, choices.length)];
    yield { key: `visitor-${visitor + 1}`, ts, state: pages[visitor] };

    const bot = i / between;
    if (!Number.isInteger(bot) || bot > bots) continue;
    yield* ATTACKS[bot % ATTACKS.length].map((state, step) => ({ key: `bot-${bot}`, ts: ts + step * 100, state }));
  }
}
