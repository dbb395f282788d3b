// Who may ask. On loopback the danger is a foreign page in the user's own browser; on any other address, the network.
import { createHash, timingSafeEqual } from 'node:crypto';
import type { IncomingHttpHeaders } from 'node:http';
import { ThalwegError } from '../base/errors.ts';
import { Refusal } from './refusal.ts';

const isLoopback = (host: string): boolean => /^(localhost|127(\.\d{1,3}){3}|::1|\[::1\])$/i.test(host);
const digestOf = (text: string) => createHash('sha256').update(text).digest();

/** Throws a Refusal. An `open` route holds nothing of the run, so it needs no token. */
export type Guard = (headers: IncomingHttpHeaders, open: boolean) => void;

export function guardFor(host: string, token: string | undefined): Guard {
  const remedy =
    'Set THALWEG_UI_TOKEN to 16 or more characters of ASCII without spaces, as "openssl rand -hex 16" gives.';
  if (token === undefined && !isLoopback(host))
    throw new ThalwegError(
      'usage',
      `On ${host}, other machines could read the run's data, so it needs a token.`,
      remedy,
    );
  if (token !== undefined && !/^[!-~]{16,}$/.test(token))
    throw new ThalwegError('usage', 'The token is too short, or has characters that a header cannot carry.', remedy);

  return ({ host: named = '', origin, authorization = '', 'sec-fetch-site': site = 'none' }, open) => {
    // A foreign name that resolves to loopback would make a foreign page count as this one. It would lack a token.
    if (token === undefined && !isLoopback(named.replace(/:\d+$/, '')))
      throw new Refusal(403, 'The Host header should name localhost. To use another name, set THALWEG_UI_TOKEN.');
    const foreign = origin !== undefined && ![`http://${named}`, `https://${named}`].includes(origin);
    if (foreign || (!open && site !== 'none' && site !== 'same-origin'))
      throw new Refusal(403, 'Pages of other origins may not ask.');
    if (open || token === undefined) return;
    if (!timingSafeEqual(digestOf(/^bearer (.*)$/i.exec(authorization)?.[1] ?? ''), digestOf(token)))
      throw new Refusal(401, 'Send the token in the header "Authorization: Bearer …".');
  };
}
