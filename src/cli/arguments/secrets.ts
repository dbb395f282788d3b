// The last line of defence: no message of Thalweg's quotes a secret, but one of a library or a user's function might.
import type { Config } from '../../engine/launch/config.ts';

/** A shorter one would be found in ordinary words, and the gaps would give it away. */
const SHORTEST = 8;
const VARIABLES = ['THALWEG_UI_TOKEN', 'AWS_SECRET_ACCESS_KEY', 'AWS_SESSION_TOKEN'];

let secrets: string[] = [];

export function keepSecrets({ sasl, s3, ssl, schemaRegistry = '' }: Config, environment: NodeJS.ProcessEnv): void {
  const inUrl = URL.canParse(schemaRegistry) ? new URL(schemaRegistry).password : '';
  const keys = typeof s3?.credentials === 'object' ? s3.credentials : undefined;
  secrets = [
    ...[inUrl, unescape(inUrl), sasl && 'password' in sasl && sasl.password, keys?.secretAccessKey, keys?.sessionToken],
    typeof ssl === 'object' && ssl.passphrase,
    ...VARIABLES.map((name) => environment[name]),
  ].filter((each): each is string => typeof each === 'string' && each.length >= SHORTEST);
}

export const withoutSecrets = (text: string): string =>
  secrets.reduce(
    (rest, secret) => rest.replaceAll(secret, '***'),
    text.replace(/(:\/\/[^\s/:@]*):[^\s/]*@/g, '$1:***@'),
  );
