// A real S3 server for the tests: SeaweedFS, on loopback, with data that goes when it stops.
import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { S3 } from '@aws-sdk/client-s3';

const installed = fileURLToPath(new URL('../../.cache/seaweedfs/bin', import.meta.url));
const folders = [installed, ...(process.env.PATH ?? '').split(delimiter)];
export const weed = folders.map((folder) => join(folder, 'weed')).find((file) => existsSync(file));

async function freePorts(count: number): Promise<number[]> {
  const servers = Array.from({ length: count }, () => createServer().listen(0, '127.0.0.1'));
  await Promise.all(servers.map((server) => once(server, 'listening')));
  const ports = servers.map((server) => (server.address() as AddressInfo).port);
  await Promise.all(servers.map((server) => once(server.close(), 'close')));
  return ports;
}

/** Starts a server with one bucket, named `bucket`. */
export async function startS3() {
  const folder = mkdtempSync(join(tmpdir(), 'thalweg-s3-'));
  const credentials = { accessKeyId: 'thalweg', secretAccessKey: randomBytes(12).toString('hex') };
  const keys = [{ accessKey: credentials.accessKeyId, secretKey: credentials.secretAccessKey }];
  const identities = [{ name: 'tests', credentials: keys, actions: ['Admin', 'Read', 'Write', 'List'] }];
  writeFileSync(join(folder, 's3.json'), JSON.stringify({ identities }));

  const names = ['s3', 'master', 'volume', 'filer'].flatMap((part) => [`${part}.port`, `${part}.port.grpc`]);
  const ports = await freePorts(names.length);
  const flags = [
    ...names.map((name, index) => `-${name}=${ports[index]}`),
    ...['-ip=127.0.0.1', '-ip.bind=127.0.0.1', '-master.telemetry=false', '-s3', '-s3.port.iceberg=0'],
    ...['-master.volumeSizeLimitMB=4000', '-volume.max=30', '-volume.minFreeSpace=0', '-master.peers=none'],
    ...[`-dir=${folder}`, `-s3.config=${join(folder, 's3.json')}`],
    ...['s3', 'filer'].map((part) => `-${part}.localSocket=${join(folder, `${part}.sock`)}`),
  ];
  const server = spawn(weed as string, ['server', ...flags], { cwd: folder, stdio: ['ignore', 'ignore', 'pipe'] });
  process.once('exit', () => server.kill('SIGKILL'));
  let log = '';
  server.stderr.on('data', (text) => {
    log = (log + text).slice(-4000);
  });
  const exited = once(server, 'close');
  const stop = async () => {
    server.kill('SIGKILL');
    await exited;
    const sockets = names.map((name, index) => `/tmp/seaweedfs-${name.split('.')[0]}-grpc-${ports[index]}.sock`);
    for (const path of [folder, ...sockets]) rmSync(path, { recursive: true, force: true });
  };

  const endpoint = `http://127.0.0.1:${ports[0]}`;
  const client = new S3({
    endpoint,
    credentials: { ...credentials },
    region: 'us-east-1',
    forcePathStyle: true,
    maxAttempts: 1,
  });
  const put = (Body: string) => client.putObject({ Bucket: 'bucket', Key: 'ready', Body }).catch(() => false);
  const create = () => client.createBucket({ Bucket: 'bucket' }).catch(() => false);
  for (let tries = 0; !(await create().then(() => put('yes'))); tries++) {
    if (server.exitCode !== null || tries > 500) {
      await stop();
      throw new Error(`SeaweedFS did not start:\n${log}`);
    }
    await sleep(200);
  }

  // A new server holds its second object back for some 13 s, while it waits for volume servers to join.
  await put('again');

  return { endpoint, credentials, stop };
}
