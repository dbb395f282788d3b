import { describe } from 'vitest';
import { sharedClient } from '../connectors/kafka/client.ts';
import { hasKafka } from '../support/kafka.ts';
import { LONG } from '../support/long.ts';
import { checkLocally } from './random/local.ts';
import { checkOnKafka } from './random/on-kafka.ts';
import { testRandomCases } from './random/property.ts';
import { checkScattered } from './random/scattered.ts';
import { checkUpgraded } from './random/upgrade.ts';
import { checkUpgradedOnKafka } from './random/upgrade-on-kafka.ts';

describe('in one process, with any batches, lanes, pauses and crashes', () => {
  testRandomCases(checkLocally, { first: 500, cases: LONG ? 3000 : 400 });
});

describe('in lanes that run, commit and die apart', () => {
  testRandomCases(checkScattered, { first: 100_000, cases: LONG ? 2000 : 200 });
});

describe('as the upgrade of another, on other lanes', () => {
  testRandomCases(checkUpgraded, { first: 200_000, cases: LONG ? 1500 : 100 });
});

describe.skipIf(!hasKafka)('on Kafka, live and as a replay', () => {
  testRandomCases(checkOnKafka, { first: 0, cases: LONG ? 60 : 10 });
});

describe.skipIf(!hasKafka)('on Kafka, in two instances', () => {
  testRandomCases((given, dice) => checkOnKafka(given, dice, true), { first: 200_000, cases: LONG ? 40 : 3 });
});

describe.skipIf(!hasKafka)('on Kafka, as an upgrade that reads only some history', () => {
  const shared = sharedClient();
  testRandomCases((given, dice) => checkUpgradedOnKafka(shared, given, dice), {
    first: 300_016,
    cases: LONG ? 150 : 6,
  });
});
