// No cluster runs here. The manifest is checked against Kubernetes' schemas, and its container's command is run as a
// rollout would run it.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Deployment } from 'kubernetes-models/apps/v1';
import { expect, it } from 'vitest';
import { parse } from 'yaml';
import { cli, startCli } from '../support/cli.ts';
import { createTopic, hasKafka, kafkaBrokers, uniqueName } from '../support/kafka.ts';
import { ROOT } from '../support/root.ts';
import { scratch } from '../support/scratch.ts';

const manifest = parse(readFileSync(join(ROOT, 'examples/kubernetes/deployment.yaml'), 'utf8'));
const [container] = manifest.spec.template.spec.containers;

it("the manifest fits Kubernetes' schema", () => {
  expect(() => new Deployment(manifest).validate()).not.toThrow();
  expect(() => new Deployment({ spec: { ...manifest.spec, replicas: 'two' } }).validate()).toThrow('replicas');
});

it.skipIf(!hasKafka)('a new pod is ready only once it has taken over, and the old one stays down', async () => {
  const [app, input] = [uniqueName(), await createTopic(2)];
  const env = { KAFKA_BROKERS: await kafkaBrokers(), THALWEG_UI_TOKEN: 'sixteen-or-more-characters' };
  const own = { app, in: `kafka:${input}`, out: `kafka:${app}.out`, ui: '0', 'ui-host': '127.0.0.1' };
  const argsOf = (size: string, state: string, ...more: string[]) => [
    ...container.args.map((arg: string) => {
      const value = { ...own, state }[/^--([\w-]+)=/.exec(arg)?.[1] as string];
      return value ? arg.replace(/=.*/, `=${value}`) : arg.replace('pipeline.ts', 'windowed-totals');
    }),
    ...['--set', `size=${size}`, ...more],
  ];
  async function pod(args: string[]) {
    const running = startCli(args, { env });
    const [, url] = await running.until(/dashboard is at (http:\/\/[^/\s]+)/);
    return { ...running, probe: () => fetch(url + container.readinessProbe.httpGet.path) };
  }
  const ready = ({ probe }: Awaited<ReturnType<typeof pod>>) =>
    expect.poll(async () => (await probe()).status, { timeout: 100_000, interval: 200 }).toBe(200);

  const firstArgs = argsOf('1m', scratch());
  const first = await pod(firstArgs);
  await ready(first);
  const second = await pod(argsOf('5m', scratch(), '--upgrade', 'hold'));
  await second.until(/is held/);
  expect((await second.probe()).status).toBe(503);
  await cli(['promote', '--app', app], { env });
  await ready(second);
  expect((await first.exit).code).toBe(0);
  expect(await cli(firstArgs, { env })).toMatchObject({ code: 1, stderr: expect.stringContaining('writes nothing') });
});
