// Checks the settings and reaches the cluster once, so that a wrong address or password fails at once and says why.
import { ThalwegError } from '../../base/errors.ts';
import { type ClientOptions, Cluster } from './cluster.ts';
import { ConnectionLost } from './errors.ts';
import { formatAddress } from './link.ts';
import type { Address } from './protocol/cluster-requests.ts';
import { COMPRESSIONS } from './records/compression.ts';
import type { KafkaSettings } from './settings.ts';

const FIRST_PATIENCE = 2000;
const MECHANISMS = ['plain', 'scram-sha-256', 'scram-sha-512', 'oauthbearer'];
const BROKER = /^(?:[a-z_]+:\/\/)?(?:\[([\da-f:.]+)\]|([\w.-]+))(?::(\d{1,5}))?$/i;

export function parseBrokers(brokers: KafkaSettings['brokers']): Address[] {
  const given = [brokers ?? []].flat().flatMap((each) => String(each).split(','));
  const names = given.map((each) => each.trim()).filter(Boolean);
  if (names.length === 0) {
    throw new ThalwegError('usage', 'No Kafka brokers are named.', 'Give --brokers HOST:PORT, or set KAFKA_BROKERS.');
  }
  if (names.some((name) => name.includes('@'))) {
    throw new ThalwegError('usage', "A broker's address holds a user name.", 'Put the user and password in sasl.');
  }
  return names.map((name) => {
    const match = BROKER.exec(name);
    const port = Number(match?.[3] ?? 9092);
    if (match && port > 0 && port < 65_536) return { host: match[1] ?? match[2], port };
    throw new ThalwegError('usage', `"${name}" is not the address of a broker.`, 'Write it as HOST:PORT.');
  });
}

function checkSettings({ sasl, compression = 'none' }: KafkaSettings) {
  if (!COMPRESSIONS.includes(compression)) {
    throw new ThalwegError('usage', `"${compression}" is not a compression.`, `Use one of ${COMPRESSIONS.join(', ')}.`);
  }
  if (!sasl) return;
  if (!MECHANISMS.includes(sasl.mechanism)) {
    throw new ThalwegError(
      'usage',
      `"${sasl.mechanism}" is not a SASL mechanism.`,
      `Use one of ${MECHANISMS.join(', ')}.`,
    );
  }
  if (sasl.mechanism === 'oauthbearer') {
    for (const [name, value] of Object.entries(sasl.extensions ?? {})) {
      // The grammar of RFC 7628.
      if (/^[a-z]+$/i.test(name) && name !== 'auth' && typeof value === 'string' && /^[!-~ \t\r\n]+$/.test(value))
        continue;
      const remedy = 'Name it with letters only, other than "auth", and give its value as ASCII text.';
      throw new ThalwegError('usage', `The SASL extension "${name}" can't be sent.`, remedy);
    }
    if (typeof sasl.token === 'function') return;
    throw new ThalwegError('usage', 'sasl.token is not a function.', 'Give a function that returns a fresh token.');
  }
  for (const field of ['username', 'password'] as const) {
    if (typeof sasl[field] === 'string' && sasl[field] !== '') continue;
    throw new ThalwegError(
      'usage',
      `sasl.${field} is not set.`,
      'Give it as text. If it comes from a variable, set that.',
    );
  }
}

function remedyFor({ stage, reason }: ConnectionLost, { ssl, sasl }: KafkaSettings): string {
  if (stage === 'tls') return 'Check that this port speaks TLS; if it does not, leave ssl out.';
  if (stage === 'greeting' && ssl) return 'Check that this is a Kafka port, and whether it needs ssl.cert and ssl.key.';
  if (stage === 'greeting') return 'Check that this is a Kafka port, and whether it needs TLS (ssl: true).';
  if (stage === 'first-request' && !sasl) return 'This port seems to need a sign-in: set sasl.';
  if (reason.includes('accept the token')) return 'Check what sasl.token returns, and sasl.extensions.';
  if (reason.startsWith('sasl.token')) return 'Check the function that fetches the token.';
  return 'Check --brokers, and that the broker is running.';
}

/** The first to succeed. If none does, the failure that says the most. */
async function firstOf<T>(attempts: Promise<T>[]): Promise<T> {
  return Promise.any(attempts).catch(({ errors }: AggregateError) => {
    const telling = errors.find((error) => !(error instanceof ConnectionLost));
    throw telling ?? errors.find((error) => error.stage !== 'socket') ?? errors[0];
  });
}

async function reach(cluster: Cluster, seeds: readonly Address[]) {
  const { brokers } = await firstOf(seeds.map(async (seed) => cluster.metadata([], await cluster.link(seed))));
  const advertised = [...brokers.values()];
  if (advertised.length === 0) return;
  await firstOf(advertised.map((address) => cluster.link(address))).catch((error) => {
    const named = new Set(seeds.map(formatAddress));
    if (!(error instanceof ConnectionLost) || advertised.some((each) => named.has(formatAddress(each)))) throw error;
    throw new ThalwegError(
      'kafka',
      `Kafka answers, but sends its clients on to ${advertised.map(formatAddress).join(', ')}, where ${error.reason}.`,
      "Set the brokers' advertised.listeners to addresses that this machine can reach.",
    );
  });
}

export async function openCluster(settings: KafkaSettings, options: ClientOptions): Promise<Cluster> {
  const seeds = parseBrokers(settings.brokers);
  checkSettings(settings);
  const cluster = new Cluster(seeds, settings, options);
  const deadline = performance.now() + FIRST_PATIENCE;
  for (;;) {
    try {
      await reach(cluster, seeds);
      return cluster;
    } catch (error) {
      if (error instanceof ConnectionLost && performance.now() < deadline) {
        await cluster.sleep(250);
        continue;
      }
      cluster.close();
      throw error instanceof ConnectionLost
        ? new ThalwegError('kafka', error.message, remedyFor(error, settings))
        : error;
    }
  }
}
