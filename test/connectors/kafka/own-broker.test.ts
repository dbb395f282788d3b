// What needs a broker set up for it: TLS and SASL, a quick log cleaner, cut connections and a restart.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { inspect } from 'node:util';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import {
  type ClientOptions,
  connectKafka,
  DoubtError,
  type KafkaSettings,
} from '../../../src/connectors/kafka/index.ts';
import {
  type Cluster,
  freePort,
  hasKafka,
  readCommitted,
  readRows,
  startCluster,
  transact,
  uniqueName,
} from '../../support/kafka.ts';
import { type Proxy as KafkaProxy, startProxy } from '../../support/kafka-proxy.ts';
import { makeCertificates } from './certificates.ts';
import { newTopic, range, readMessages, readValues } from './client.ts';

const PASSWORD = 'hunter2-é=x';
const SECURITY = 'org.apache.kafka.common.security';

/** Kafka's development mode takes tokens without a signature. */
function token(lifetime: number) {
  const now = Date.now() / 1000;
  const parts = [{ alg: 'none' }, { sub: 'hunter', iat: now - 100, exp: now + lifetime }];
  return `${parts.map((part) => Buffer.from(JSON.stringify(part)).toString('base64url')).join('.')}.`;
}

describe.skipIf(!hasKafka)('on a broker of its own', () => {
  let cluster: Cluster;
  let proxy: KafkaProxy;
  let folder: string;
  let tls: ReturnType<typeof makeCertificates>;
  let nowhere: number;
  const at = (listener: string) => `127.0.0.1:${cluster.nodes[0].ports[listener]}`;

  beforeAll(async () => {
    folder = mkdtempSync(join(tmpdir(), 'thalweg-tls-'));
    tls = makeCertificates(folder);
    const proxyPort = await freePort();
    nowhere = await freePort();
    const login = (mechanism: string, module: string, options = '') => ({
      [`listener.name.sasl.${mechanism}.sasl.jaas.config`]: `${SECURITY}.${module} required ${options};`,
    });
    cluster = await startCluster({
      listeners: {
        TLS: 'SSL',
        MUTUAL: 'SSL',
        SASL: 'SASL_SSL',
        PLAIN: 'SASL_PLAINTEXT',
        PROXIED: 'PLAINTEXT',
        ASTRAY: 'PLAINTEXT',
      },
      formatArgs: ['256', '512'].flatMap((bits) => ['--add-scram', `SCRAM-SHA-${bits}=[name=ann,password=hunter2]`]),
      config: ({ port, ports }) => ({
        'advertised.listeners': Object.entries({ PLAINTEXT: port, ...ports, PROXIED: proxyPort, ASTRAY: nowhere })
          .map(([name, each]) => `${name}://127.0.0.1:${each}`)
          .join(','),
        'ssl.keystore.type': 'PEM',
        'ssl.keystore.location': tls.keystore,
        'ssl.truststore.type': 'PEM',
        'ssl.truststore.location': tls.truststore,
        'listener.name.mutual.ssl.client.auth': 'required',
        'sasl.enabled.mechanisms': 'PLAIN,SCRAM-SHA-256,SCRAM-SHA-512,OAUTHBEARER',
        ...login('plain', 'plain.PlainLoginModule', `user_ann="${PASSWORD.replace('é', '\\u00e9')}"`),
        ...login('scram-sha-256', 'scram.ScramLoginModule'),
        ...login('scram-sha-512', 'scram.ScramLoginModule'),
        ...login('oauthbearer', 'oauthbearer.OAuthBearerLoginModule', 'unsecuredLoginStringClaim_sub="broker"'),
        'listener.name.sasl.oauthbearer.connections.max.reauth.ms': 3_600_000,
        'listener.name.plain.sasl.enabled.mechanisms': 'SCRAM-SHA-256',
        'listener.name.plain.scram-sha-256.sasl.jaas.config': `${SECURITY}.scram.ScramLoginModule required;`,
        'log.cleaner.backoff.ms': 100,
      }),
    });
    proxy = await startProxy(proxyPort, cluster.nodes[0].ports.PROXIED);
  });

  afterAll(async () => {
    proxy?.close();
    await cluster?.stop();
    rmSync(folder, { recursive: true, force: true });
  });

  async function connect(settings: KafkaSettings = {}, options?: ClientOptions) {
    const kafka = await connectKafka({ brokers: cluster.brokers, ...settings }, options);
    onTestFinished(() => kafka.close());
    return kafka;
  }

  const signingIn = (sasl: KafkaSettings['sasl']) => ({ brokers: at('SASL'), ssl: { ca: tls.ca }, sasl });
  const withPassword = (mechanism: 'plain' | 'scram-sha-256' | 'scram-sha-512', password: string) =>
    signingIn({ mechanism, username: 'ann', password });

  it.each<[string, () => KafkaSettings]>([
    ['TLS', () => ({ brokers: at('TLS'), ssl: { ca: tls.ca } })],
    ["TLS with a client's certificate", () => ({ brokers: at('MUTUAL'), ssl: { ca: tls.ca, ...tls.signed } })],
    ['PLAIN', () => withPassword('plain', PASSWORD)],
    ['SCRAM-SHA-256', () => withPassword('scram-sha-256', 'hunter2')],
    ['SCRAM-SHA-512', () => withPassword('scram-sha-512', 'hunter2')],
    ['OAUTHBEARER', () => signingIn({ mechanism: 'oauthbearer', token: async () => token(3600) })],
  ])('commits and reads over %s', async (_, settings) => {
    const kafka = await connect(settings());
    const [topic, outbox] = [await newTopic(kafka), kafka.outbox()];
    (await outbox.topic(topic)).add(0, null, '"secured"', 1);
    await (await kafka.transactionalWriter(uniqueName(), { timeout: 60_000 })).commit(outbox);
    expect(String((await kafka.openPartition(topic, 0, { from: 0 }).read(1))?.value(0))).toBe('"secured"');
    expect(inspect(kafka, { depth: 9 })).not.toMatch(/hunter|PRIVATE KEY/);
  });

  it('signs in again with a fresh token before the old one expires', async () => {
    let tokens = 0;
    const kafka = await connect(signingIn({ mechanism: 'oauthbearer', token: () => token(++tokens === 1 ? 9 : 3600) }));
    await kafka.admin.listTopics();
    await kafka.admin.listTopics();
    expect(tokens).toBe(2);
  });

  it.concurrent.each<[string, () => KafkaSettings, RegExp]>([
    [
      'a wrong PLAIN password',
      () => withPassword('plain', 'hunter3'),
      /did not accept the password of user "ann" \(plain\)/,
    ],
    [
      'a wrong SCRAM password',
      () => withPassword('scram-sha-512', 'hunter3'),
      /did not accept the password of user "ann"/,
    ],
    [
      'an expired token',
      () => signingIn({ mechanism: 'oauthbearer', token: () => token(-50) }),
      /did not accept the token/,
    ],
    [
      'a token that fails to come',
      () => signingIn({ mechanism: 'oauthbearer', token: () => Promise.reject(new Error('down')) }),
      /sasl.token failed \(down\)/,
    ],
    ['no sign-in', () => signingIn(undefined), /seems to need a sign-in: set sasl/],
    [
      'a sign-in where none is offered',
      () => ({ ...withPassword('plain', PASSWORD), brokers: at('TLS') }),
      /does not offer SASL/,
    ],
    [
      'another mechanism',
      () => ({ ...withPassword('plain', PASSWORD), brokers: at('PLAIN'), ssl: false }),
      /does not offer the SASL mechanism plain/,
    ],
    [
      'an unknown authority',
      () => ({ brokers: at('TLS'), ssl: true }),
      /certificate of Kafka at .* is not trusted: unable to verify/,
    ],
    [
      'a certificate for another name',
      () => ({ brokers: at('TLS'), ssl: { ca: tls.ca, servername: 'kafka.example' } }),
      /is not trusted: Hostname\/IP does not match/,
    ],
    ["no client's certificate", () => ({ brokers: at('MUTUAL'), ssl: { ca: tls.ca } }), /ssl.cert and ssl.key/],
    [
      "a stranger's certificate",
      () => ({ brokers: at('MUTUAL'), ssl: { ca: tls.ca, ...tls.stranger } }),
      /ssl.cert and ssl.key/,
    ],
    [
      'a key that is none',
      () => ({ brokers: at('MUTUAL'), ssl: { cert: tls.signed.cert, key: 'hunter2' } }),
      /ssl settings can't be used/,
    ],
    ['no TLS on a port that needs it', () => ({ brokers: at('TLS') }), /whether it needs TLS/],
    ['TLS on a plain port', () => ({ brokers: cluster.brokers, ssl: true }), /Check that this port speaks TLS/],
    ['an advertised address that leads nowhere', () => ({ brokers: at('ASTRAY') }), /advertised.listeners/],
  ])('says in one line, with a remedy and no secret, what is wrong with %s', async (_, settings, message) => {
    const error = await connectKafka(settings()).then(
      (kafka) => kafka.close(),
      (thrown) => thrown,
    );
    expect(error).toMatchObject({ name: 'ThalwegError', message: expect.stringMatching(message) });
    expect(error.message.split('\n')).toHaveLength(2);
    expect(inspect(error, { depth: 9 })).not.toMatch(/hunter|eyJ|PRIVATE KEY/);
  });

  it('reads a compacted topic to its end, past the empty batches that the cleaner leaves', async () => {
    const kafka = await connect();
    const java = { brokers: cluster.brokers };
    const eager = { 'segment.ms': 1, 'min.cleanable.dirty.ratio': 0, 'delete.retention.ms': 0 };
    const topic = await newTopic(kafka, 1, { 'cleanup.policy': 'compact', ...eager });
    const outbox = kafka.outbox();
    const box = await outbox.topic(topic);
    // The cleaner keeps the last batch of each producer, even once it has taken every record out of it.
    for (const round of range(4)) {
      for (const key of range(round < 3 ? 10 : 9)) box.add(0, `key-${key}`, String(round), Date.now());
      await (await kafka.idempotentWriter()).send(outbox);
    }
    await transact(topic, uniqueName(), [{ key: 'key-0', value: '"aborted"' }], 'abort', java);
    await transact(topic, uniqueName(), [{ key: 'last', value: '"last"' }], 'commit', java);
    const values = async () => (await readValues(kafka, topic)).values;
    await expect.poll(values, { timeout: 50_000, interval: 200 }).toEqual([2, ...Array(9).fill(3), 'last']);
    expect(await readMessages(kafka, topic)).toEqual(await readCommitted(topic, java));

    const empty = kafka.openPartition(topic, 0, { from: 0, until: 20 });
    expect(await empty.read(100)).toMatchObject({ count: 0, nextOffset: 20 });
    expect(await empty.read(100)).toBeUndefined();
  });

  it('stores a batch once when its answer is lost', async () => {
    const kafka = await connect({ brokers: proxy.address });
    const [topic, outbox, writer] = [await newTopic(kafka, 2), kafka.outbox(), await kafka.idempotentWriter()];
    const box = await outbox.topic(topic);
    for (const row of range(8)) {
      box.add(row >> 2, null, String(row), 1);
      await Promise.all([row % 2 && proxy.loseAnswers(100), writer.send(outbox)]);
    }
    expect(await readRows(topic, { brokers: cluster.brokers })).toEqual(range(8));
  });

  it('is in doubt when the answer to a commit is lost, and the next owner finds it settled', async () => {
    const kafka = await connect({ brokers: proxy.address });
    const [topic, id, outbox] = [await newTopic(kafka), uniqueName(), kafka.outbox()];
    const writer = await kafka.transactionalWriter(id, { timeout: 60_000 });
    (await outbox.topic(topic)).add(0, null, '1', 1);
    await writer.send(outbox);
    await expect(Promise.all([proxy.loseAnswers(100), writer.commit(outbox)])).rejects.toThrow(DoubtError);
    await expect(writer.commit(outbox)).rejects.toThrow(DoubtError);
    await kafka.transactionalWriter(id);
    expect([await kafka.admin.offsets(topic, 'stable'), await kafka.admin.offsets(topic, 'high')]).toEqual([[2], [2]]);
  });

  it('reads and writes on through a restart, and gives up only once its patience has run out', async () => {
    const warnings: string[] = [];
    const [kafka, hasty] = [
      await connect({}, { warn: (message) => warnings.push(message) }),
      await connect({}, { patience: 100 }),
    ];
    const [topic, outbox, writer] = [await newTopic(kafka), kafka.outbox(), await kafka.idempotentWriter()];
    const [box, cursor] = [await outbox.topic(topic), kafka.openPartition(topic, 0, { from: 0 })];
    box.add(0, null, 'before', 1);
    await writer.send(outbox);
    expect(String((await cursor.read(9))?.value(0))).toBe('before');

    await cluster.nodes[0].stop('SIGTERM');
    box.add(0, null, 'during', 1);
    const [sending, reading] = [writer.send(outbox), cursor.read(9)];
    await expect(hasty.admin.listTopics()).rejects.toThrow(
      /can't be reached: the connection was refused.\nThat has lasted/,
    );
    expect(cursor.caughtUp()).toBe(false);
    while (warnings.length === 0) await sleep(100);
    await cluster.nodes[0].start();
    await sending;
    expect(String((await reading)?.value(0))).toBe('during');
    expect(warnings[0]).toMatch(/Still trying/);
  }, 120_000);
});
