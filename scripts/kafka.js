// `npm run kafka`: one Apache Kafka node on loopback, in the foreground. Its data is deleted when it stops.
import { startCluster } from './kafka/cluster.js';
import { missingTool } from './kafka/jars.js';

function fail(message, code = 1) {
  console.error(message);
  process.exit(code);
}

const port = Number(process.env.KAFKA_PORT || 9092);
if (!Number.isInteger(port) || port < 1 || port > 65_534) {
  fail(`KAFKA_PORT is "${process.env.KAFKA_PORT}", which is not a port.\nUse a number such as 9092.`, 2);
}
const missing = missingTool();
if (missing)
  fail(`Kafka needs ${missing}, which is not on the PATH.\nInstall it, or use a broker that runs elsewhere.`);

// The cluster ends its node, and deletes its data, as this process exits.
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => process.exit(0));

let ready = false;
const log = (text) => ready && process.stderr.write(text);
const cluster = await startCluster({ port, log }).catch((error) => fail(error.message));
ready = true;
console.log(`Kafka is ready on ${cluster.brokers}. Ctrl-C stops it and deletes its data.`);
await cluster.nodes[0].exited;
fail('Kafka stopped by itself.');
