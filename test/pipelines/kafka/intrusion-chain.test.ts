// Runs the commands of docs/models.md as they stand, but for names that keep them apart on a shared broker.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { ranking } from '../../../src/algorithms/ranking.ts';
import { range } from '../../connectors/kafka/client.ts';
import { cliOk } from '../../support/cli.ts';
import { hasKafka, kafkaBrokers, readRows, uniqueName } from '../../support/kafka.ts';
import { ROOT } from '../../support/root.ts';
import { scratch } from '../../support/scratch.ts';

function documentedCommands(): string[][] {
  const page = readFileSync(join(ROOT, 'docs/models.md'), 'utf8');
  const [, block] = /## From sensors to alerts.*?```sh\n(.*?)\n```/s.exec(page) ?? [];
  return block.split(/(?<!\\)\n/).map((line) => line.split(/[\s\\]+/).slice(1));
}

it.skipIf(!hasKafka)('feeds, archives, trains from the archive, scores and alerts', async () => {
  const [own, call] = [uniqueName(), { cwd: scratch(), env: { KAFKA_BROKERS: await kafkaBrokers() } }];
  for (const words of documentedCommands()) {
    const app = words[0] === 'feed' ? [] : ['--app', `${own}-${words[1]}`];
    const args = words.map((word) => word.replace('kafka:', `kafka:${own}-`));
    await cliOk(words[0] === 'run' ? [...args, ...app] : args, call);
  }

  const [model] = JSON.parse((await cliOk(['models', 'list', '--models', 'models', '--json'], call)).stdout);
  expect(model.read).toEqual({ history: 10_000 });
  const scored = await readRows(`${own}-enriched_data`);
  expect(scored.map((row) => row.sequence_id).sort((a, b) => a - b)).toEqual(range(10_000));
  expect(new Set(scored.map((row) => row.version))).toEqual(new Set([model.version]));
  const scoresOf = (attacks: boolean) =>
    scored.filter(({ label }) => (label !== 'normal') === attacks).map(({ score }) => score);
  expect(ranking(scoresOf(true), scoresOf(false)).rocAuc).toBeGreaterThan(0.9);

  const alerts = await readRows(`${own}-alerts`);
  const ids = (rows: { uuid: string }[]) => rows.map(({ uuid }) => uuid).sort();
  expect(ids(alerts)).toEqual(ids(scored.filter((row) => row.anomaly)));
  expect(alerts.filter(({ label, because }) => label !== 'normal' && because.length > 0).length).toBeGreaterThan(0);
  expect(readFileSync(join(call.cwd, 'alerts.csv'), 'utf8').trim().split('\n')).toHaveLength(alerts.length + 1);
});
