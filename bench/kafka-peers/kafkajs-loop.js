// The stateless job as a bare kafkajs loop: no transaction, no idempotence, no check of the events.
// Arguments: BROKERS GROUP INPUT OUTPUT COUNT. It ends after COUNT events.
import kafkajs from 'kafkajs';

const [brokers, groupId, input, output, count] = process.argv.slice(2);
/** kafkajs groups a send's messages in quadratic time. Of 100 to 5,000 a send, this is about the fastest. */
const SEND = 500;

const kafka = new kafkajs.Kafka({ brokers: brokers.split(','), logLevel: kafkajs.logLevel.ERROR });
const consumer = kafka.consumer({ groupId });
const producer = kafka.producer({ createPartitioner: kafkajs.Partitioners.DefaultPartitioner });
await Promise.all([consumer.connect(), producer.connect()]);
await consumer.subscribe({ topic: input, fromBeginning: true });

let left = Number(count);
await consumer.run({
  async eachBatch({ batch: { messages, partition } }) {
    const results = [];
    for (const message of messages) {
      const { key, ts, value } = JSON.parse(message.value);
      if (value >= 500) results.push({ partition, value: JSON.stringify({ key, ts, cents: value * 100 }) });
    }
    for (let at = 0; at < results.length; at += SEND) {
      await producer.send({ topic: output, messages: results.slice(at, at + SEND) });
    }
    left -= messages.length;
    if (left === 0) process.exit();
  },
});
