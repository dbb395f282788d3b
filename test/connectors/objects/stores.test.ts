import { randomBytes } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { beforeAll, describe, expect, it } from 'vitest';
import { checkOutputs, destinationOf, openLog } from '../../../src/connectors/locations.ts';
import { type ObjectStore, openStore } from '../../../src/connectors/objects/index.ts';
import { S3Store } from '../../../src/connectors/objects/s3.ts';
import { connect } from '../../../src/connectors/objects/s3-client.ts';
import { hasS3, type S3Server, sharedS3 } from '../../support/s3.ts';
import { scratch } from '../../support/scratch.ts';
import { readAll, record, stored } from '../archive/driver.ts';

const bytes = (text: string) => Buffer.from(text);
const textOf = (content: Uint8Array | undefined) => content && Buffer.from(content).toString();

function conformsAsStore(create: () => Promise<ObjectStore>) {
  it('puts, lists, reads, replaces and deletes', async () => {
    const store = await create();
    expect([await store.list(), await store.get('a')]).toEqual([[], undefined]);
    for (const key of ['b/2', 'a', 'b/1/x', 'bb']) await store.put(key, bytes(`in ${key}`));
    expect((await store.list()).map(({ key }) => key)).toEqual(['a', 'b/1/x', 'b/2', 'bb']);
    expect(await store.list('b/')).toMatchObject([{ key: 'b/1/x', size: 8 }, { key: 'b/2' }]);
    expect(textOf(await store.read('b/1/x', 3, 6))).toBe('b/1');
    await expect(store.read('a', 2, 9)).rejects.toThrow(/while it was read/);
    await store.put('a', bytes(''));
    expect(textOf(await store.get('a'))).toBe('');
    await store.delete('a');
    await store.delete('a');
    expect(await store.get('a')).toBeUndefined();
  });

  it('lets one of several writers take a key that was absent', async () => {
    const store = await create();
    const taken = await Promise.all(['0', '1', '2'].map((text) => store.put('k', bytes(text), { ifAbsent: true })));
    expect(taken.filter(Boolean)).toHaveLength(1);
    expect(textOf(await store.get('k'))).toBe(String(taken.indexOf(true)));
    expect(await store.list()).toHaveLength(1);
  });

  it('keeps awkward keys as they are, and refuses those that lead out', async () => {
    const store = await create();
    const keys = ["a b+c/é&<x>'(1)!", 'q?x=1#y', '%2E%2E/100%'].sort();
    for (const key of keys) await store.put(key, bytes(key));
    expect((await store.list()).map(({ key }) => key)).toEqual(keys);
    for (const key of keys) expect(textOf(await store.get(key))).toBe(key);
    await expect(async () => store.put('../out', bytes(''))).rejects.toThrow(/can't name a stored object/);
  });
}

describe('a folder as a store', () => conformsAsStore(() => openStore(join(scratch(), 'new'))));

describe('places in S3', () => {
  it('refuses an output that an input would take in', async () => {
    await expect(checkOutputs(['s3://b/in/'], ['s3://b/in/out.csv'])).rejects.toThrow(/written into s3:\/\/b\/in\//);
    await expect(checkOutputs(['s3://b/*.csv'], ['s3://b/out.csv'])).rejects.toThrow(/written into/);
    await expect(checkOutputs(['s3://b/in'], ['s3://b/inner.csv'])).resolves.toBeUndefined();
  });
});

describe.skipIf(!hasS3)('S3', () => {
  let s3: S3Server;
  beforeAll(async () => {
    s3 = await sharedS3();
  });
  const valuesAt = async (where: string) =>
    (await readAll(await openLog(where, { settings: s3.settings }))).map(({ value }) => value);

  conformsAsStore(() => openStore(s3.place(), s3.settings));

  it('lists more objects than one page holds', async () => {
    const store = await openStore(s3.place(), s3.settings);
    const keys = Array.from({ length: 1005 }, (_, index) => String(index)).sort();
    for (let at = 0; at < keys.length; at += 20) {
      await Promise.all(keys.slice(at, at + 20).map((key) => store.put(key, bytes(''))));
    }
    expect((await store.list()).map(({ key }) => key)).toEqual(keys);
  });

  it('uploads a large file in parts, and reads it in ranges', async () => {
    const [where, file] = [s3.place(), join(scratch(), 'big')];
    const rows = Array.from({ length: 3000 }, (_, n) => ({ n, text: randomBytes(2000).toString('hex') }));
    writeFileSync(file, rows.map((row) => `${JSON.stringify(row)}\n`).join(''));
    await new S3Store(where, s3.settings.s3).upload('big.ndjson', file, 5 * 2 ** 20);
    expect(await valuesAt(`${where}/big.ndjson`)).toEqual(rows);
  });

  it('reads an object, a prefix and a glob as it reads files', async () => {
    const where = s3.place();
    const store = await openStore(where, s3.settings);
    await store.put('in/a.csv', bytes('n\n1\n'));
    await store.put('in/deep/b.ndjson.gz', gzipSync('{"n":2}\n'));
    await store.put('in/_SUCCESS', bytes('done'));
    await store.put('inner.csv', bytes('n\n3\n'));
    expect(await valuesAt(`${where}/inner.csv`)).toEqual([{ n: 3 }]);
    expect(await valuesAt(`${where}/in`)).toEqual([{ n: 1 }, { n: 2 }]);
    expect(await valuesAt(`${where}/**/*.csv`)).toEqual([{ n: 1 }, { n: 3 }]);
    await expect(valuesAt(`${where}/absent.csv`)).rejects.toThrow(/There is no object at/);
  });

  it('reads an object that is stored with Content-Encoding: gzip', async () => {
    const where = `${s3.place()}/packed.ndjson`;
    const rows = Array.from({ length: 2000 }, (_, n) => ({ n }));
    const Body = gzipSync(rows.map((row) => `${JSON.stringify(row)}\n`).join(''));
    const client = await connect('bucket', s3.settings.s3);
    await client.putObject({
      Bucket: 'bucket',
      Key: where.slice('s3://bucket/'.length),
      Body,
      ContentEncoding: 'gzip',
    });
    expect(await valuesAt(where)).toEqual(rows);
  });

  it.each(['csv', 'parquet'])(
    'shows a %s object only after the last commit, or on recovery from it',
    async (extension) => {
      const folder = s3.place();
      const where = `${folder}/out.${extension}`;
      const destination = await destinationOf(where, { settings: { ...s3.settings, state: scratch() } });
      const first = await destination.open({ mark: undefined, durable: true });
      await first.write([record(0, 0, { n: 0 })]);
      let mark = stored(await first.prepare(false));
      await first.publish();
      await first.write([record(0, 1, { n: -1 })]);
      await first.prepare(true);
      await first.close();

      const second = await destination.open({ mark, durable: true });
      await second.write([record(0, 1, { n: 1 })]);
      mark = stored(await second.prepare(true));
      await second.close();
      expect(await (await openStore(folder, s3.settings)).list()).toEqual([]);
      await (await destination.open({ mark, durable: true })).close();
      expect(await valuesAt(where)).toEqual([{ n: 0 }, { n: 1 }]);
    },
  );

  it('explains a wrong key and a missing bucket, and shows no secret', async () => {
    const credentials = { accessKeyId: 'thalweg', secretAccessKey: 'hunter2' };
    const error = await openLog(`${s3.place()}/a.csv`, { settings: { s3: { ...s3.settings.s3, credentials } } }).catch(
      (e) => e,
    );
    expect(error.message).toMatch(/SignatureDoesNotMatch.*\nCheck AWS_ACCESS_KEY_ID/);
    expect(error.message).not.toContain('hunter2');
    await expect(valuesAt('s3://absent/a.csv')).rejects.toThrow(/NoSuchBucket.*\n.*create the bucket/);
  });
});
