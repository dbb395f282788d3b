// The windowed job in @kafkats/flow. Arguments: BROKERS APP INPUT OUTPUT, and the folder where it is installed.
// It has no final results, so it writes every update; and it re-keys in memory, without a repartition topic.
import { createRequire } from 'node:module';
import { join } from 'node:path';

const [brokers, applicationId, input, output, folder] = process.argv.slice(2);
const { flow, json, string, TimeWindows } = createRequire(join(folder, 'package.json'))('@kafkats/flow');

const app = flow({
  applicationId,
  client: { clientId: applicationId, brokers: brokers.split(',') },
  processingGuarantee: 'exactly_once',
  // It awaits each send, so any linger would be paid for each record.
  producer: { lingerMs: 0 },
});

app
  .stream(input, { value: json(), offsetReset: 'earliest' })
  .groupBy((_, event) => event.key, { key: string() })
  .windowedBy(TimeWindows.of('1m'))
  .aggregate(
    () => ({ count: 0, sum: 0 }),
    (_, event, total) => ({ count: total.count + 1, sum: total.sum + event.value }),
    { value: json() },
  )
  .toStream()
  .map(({ key, window }, total) => [key, { key, ...window, ...total }])
  .to(output, { key: string(), value: json() });

process.once('SIGTERM', () => process.exit());
await app.start();
