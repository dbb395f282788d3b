// What needs a broker set up for it: TLS, SASL, rights, quotas, a quick log cleaner, cut connections and a restart.
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { type AddressInfo, createConnection, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { inspect } from 'node:util';
import { from, pipeline, replay, run } from 'thalweg';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { askJava } from '../../../scripts/kafka/peer.js';
import {
  type ClientOptions,
  connectKafka,
  DoubtError,
  FencedError,
  type KafkaSettings,
  topicDestination,
} from '../../../src/connectors/kafka/index.ts';
import {
  type Cluster,
  freePort,
  hasKafka,
  produceRows,
  readCommitted,
  readRows,
  startCluster,
  transact,
  uniqueName,
} from '../../support/kafka.ts';
import { type Proxy as KafkaProxy, startProxy } from '../../support/kafka-proxy.ts';
import { LONG } from '../../support/long.ts';
import { scratch } from '../../support/scratch.ts';
import { makeCertificates } from './certificates.ts';
import { newTopic, range, readMessages, readValues, record } from './client.ts';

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
        OAUTH: 'SASL_PLAINTEXT',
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
        ...login(
          'plain',
          'plain.PlainLoginModule',
          `user_ann="${PASSWORD.replace('é', '\\u00e9')}" user_runner="x" user_replayer="x" user_feeder="x"`,
        ),
        ...login('scram-sha-256', 'scram.ScramLoginModule'),
        ...login('scram-sha-512', 'scram.ScramLoginModule'),
        ...login('oauthbearer', 'oauthbearer.OAuthBearerLoginModule', 'unsecuredLoginStringClaim_sub="broker"'),
        'listener.name.sasl.oauthbearer.connections.max.reauth.ms': 3_600_000,
        'listener.name.plain.sasl.enabled.mechanisms': 'SCRAM-SHA-256',
        'listener.name.plain.scram-sha-256.sasl.jaas.config': `${SECURITY}.scram.ScramLoginModule required;`,
        'listener.name.oauth.sasl.enabled.mechanisms': 'OAUTHBEARER',
        'listener.name.oauth.oauthbearer.sasl.jaas.config': `${SECURITY}.oauthbearer.OAuthBearerLoginModule required unsecuredLoginStringClaim_sub="broker";`,
        'listener.name.oauth.oauthbearer.connections.max.reauth.ms': 3_600_000,
        'authorizer.class.name': 'org.apache.kafka.metadata.authorizer.StandardAuthorizer',
        'ssl.principal.mapping.rules': 'RULE:^.*$/ann/',
        'super.users': 'User:ANONYMOUS;User:ann;User:hunter',
        'quota.window.num': 2,
        'producer.id.expiration.check.interval.ms': 20,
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

  /** As a cache would that renews a token only once it has expired, and half a second late. */
  function lateTokens(lifetime: number) {
    const source = { issued: 0, token: () => '' };
    let [latest, renewAt] = ['', 0];
    source.token = () => {
      if (Date.now() < renewAt) return latest;
      [latest, renewAt] = [token(source.issued++ < 3 ? lifetime : 3600), Date.now() + lifetime * 1000 + 500];
      return latest;
    };
    return source;
  }

  it('goes on through tokens that are about to expire, or just have', async () => {
    const source = lateTokens(1.5);
    const kafka = await connect({ brokers: at('OAUTH'), sasl: { mechanism: 'oauthbearer', token: source.token } });
    const [topic, outbox, writer] = [await newTopic(kafka), kafka.outbox(), await kafka.idempotentWriter()];
    const [box, cursor] = [await outbox.topic(topic), kafka.openPartition(topic, 0, { from: 0 })];
    for (let row = 0; source.issued < 3; row++) {
      box.add(0, null, String(row), Date.now());
      await Promise.all([writer.send(outbox), sleep(50)]);
      expect(String((await cursor.read(9))?.value(0))).toBe(String(row));
    }
  });

  it.runIf(LONG)('finishes a run whose step computes for longer than the SASL session lasts', async () => {
    const java = { brokers: cluster.brokers };
    const [app, topic] = [uniqueName(), await newTopic(await connect())];
    await produceRows(topic, [1], undefined, java);
    let lifetime = 2;
    const block = (value: unknown) => {
      if (lifetime === 2) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 4000);
      lifetime = 3600;
      return value;
    };
    const slow = pipeline({ name: app, flow: () => ({ out: from('in').map(block) }) });
    const sasl = { mechanism: 'oauthbearer' as const, token: () => token(lifetime) };
    const bindings = { inputs: { in: `kafka:${topic}` }, outputs: { out: `kafka:${app}.out` } };
    await run(slow, { brokers: at('OAUTH'), sasl, ...bindings, state: scratch(), untilEnd: true }).done;
    expect(await readRows(`${app}.out`, java)).toEqual([1]);
  });

  it('sends SASL extensions with the token', async () => {
    let heard = '';
    const tap = createServer((client) => {
      const broker = createConnection(cluster.nodes[0].ports.OAUTH, '127.0.0.1');
      for (const socket of [client, broker]) socket.on('error', () => {});
      client
        .on('data', (bytes) => (heard += bytes))
        .pipe(broker)
        .pipe(client);
    });
    await once(tap.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => void tap.close());
    const extensions = { logicalCluster: 'lkc-1', identityPoolId: 'pool 2' };
    const brokers = `127.0.0.1:${(tap.address() as AddressInfo).port}`;
    await connect({ brokers, sasl: { mechanism: 'oauthbearer', token: () => token(3600), extensions } });
    expect(heard).toContain('.\x01logicalCluster=lkc-1\x01identityPoolId=pool 2\x01\x01');
  });

  /** Grants a user the rights, each as "resource name operations". */
  async function userWith(user: string, ...grants: string[]) {
    const rights = grants.flatMap((grant) => {
      const [resource, name, ...operations] = grant.split(' ');
      return operations.map((operation) => [resource, name, operation]);
    });
    await askJava({ action: 'allow', brokers: cluster.brokers, user, rights });
    return signingIn({ mechanism: 'plain', username: user, password: 'x' });
  }

  it('feeds, runs and replays with no more rights than docs/kafka.md lists', async () => {
    const [app, topic] = [uniqueName(), await newTopic(await connect(), 2)];
    const feeder = await connect(await userWith('feeder', `topic ${topic} write`));
    const writer = await topicDestination(feeder, topic, { settings: {} }).open({ mark: undefined, durable: false });
    await writer.write(range(2).map((partition) => record('a', { partition, time: 1 })));
    await writer.prepare(true);

    const counting = pipeline({ name: app, flow: () => ({ out: from<string>('in').keyBy(String).count() }) });
    const inputs = { in: `kafka:${topic}` };
    const runner = await userWith(
      'runner',
      `topic ${topic} read`,
      `topic ${app}.out write create`,
      `topic ${app}-* create read write delete describe_configs`,
      `group ${app} read`,
      `transactional_id ${app}-* write`,
    );
    const outputs = { out: `kafka:${app}.out` };
    await run(counting, { ...runner, inputs, outputs, state: scratch(), untilEnd: true }).done;
    expect((await readRows(`${app}.out`, { brokers: cluster.brokers })).at(-1)).toBe(2);

    const replayer = await userWith(
      'replayer',
      `topic ${topic} read`,
      `topic ${app}.again write create`,
      `topic ${app}-application read`,
    );
    await replay(counting, { ...replayer, inputs, outputs: { out: `kafka:${app}.again` } }).done;
    expect((await readRows(`${app}.again`, { brokers: cluster.brokers })).at(-1)).toBe(2);
  });

  async function throttledClient(bytesPerSecond: number) {
    const clientId = uniqueName();
    await askJava({
      action: 'quota',
      brokers: cluster.brokers,
      clientId,
      quota: { producer_byte_rate: bytesPerSecond },
    });
    const kafka = await connect({}, { clientId });
    return { kafka, topic: await newTopic(kafka, 1, { 'max.message.bytes': 60_000 }), outbox: kafka.outbox() };
  }

  it('gives a transaction the time that a produce quota makes it need, and asks for smaller ones', async () => {
    const { kafka, topic, outbox } = await throttledClient(40_000);
    const [box, id, unthrottled] = [await outbox.topic(topic), uniqueName(), kafka.transactionBytes];
    const commit = async () => {
      const writer = await kafka.transactionalWriter(id, { timeout: 400 });
      for (const _ of range(3)) box.add(0, null, JSON.stringify('x'.repeat(55_000)), Date.now());
      return writer.commit(outbox).then(
        () => undefined,
        (error) => (error instanceof DoubtError || error instanceof FencedError ? error : Promise.reject(error)),
      );
    };
    const failures: string[] = [];
    for (let error = await commit(); error; error = await commit()) failures.push(error.message);
    expect(failures).toContainEqual(expect.stringMatching(/quota for this client would make it take \d+ s/));
    expect(kafka.transactionBytes).toBeLessThan(unthrottled / 10);
    await kafka.transactionalWriter(id);
    expect(await readRows(topic, { brokers: cluster.brokers })).toHaveLength(3);
  });

  it.runIf(LONG)("does not take a quota's pause for a broker that is lost", async () => {
    const { kafka, topic, outbox } = await throttledClient(2500);
    const writer = await kafka.transactionalWriter(uniqueName(), { timeout: 120_000 });
    (await outbox.topic(topic)).add(0, null, 'x'.repeat(55_000), Date.now());
    // The commit follows the batch, and so waits for over 20 s. A time-out would leave it in doubt.
    await expect(writer.commit(outbox)).resolves.toMatchObject({ ends: expect.any(Map) });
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

  it('stores a batch once when its answer is lost, though its times are so old that the broker forgets the producer', async () => {
    const kafka = await connect({ brokers: proxy.address });
    const [topic, outbox, writer] = [await newTopic(kafka, 2), kafka.outbox(), await kafka.idempotentWriter()];
    const box = await outbox.topic(topic);
    for (const row of range(8)) {
      box.add(row >> 2, null, String(row), 1);
      await Promise.all([row % 2 && proxy.loseAnswers(200), writer.send(outbox)]);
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
