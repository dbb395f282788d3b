// Posts each change of an incident to a webhook, as JSON.
//
//   WEBHOOK_URL=https://… thalweg run examples/webhook/pipeline.ts --brokers localhost:9092 --in kafka:metrics
//
// The address is no parameter, since it often holds a secret. A replay never opens the sink.
import { from, pipeline, type Sink } from 'thalweg';
import { type Incident, incidentParams, incidents, keyIn, metricAnomalies } from 'thalweg/algorithms';

function webhook(): Sink<Incident> {
  const url = process.env.WEBHOOK_URL;
  if (!url) throw new Error('Set WEBHOOK_URL to the address that incidents are posted to.');
  return {
    async write(records, signal) {
      for (const { id, value } of records) {
        // After a failure or a crash the batch is sent again, with the same ids, so the receiver can drop repeats.
        const headers = { 'content-type': 'application/json', 'idempotency-key': encodeURIComponent(id) };
        const text = `${value.key}: ${value.reason} (${value.status})`;
        const response = await fetch(url, {
          method: 'POST',
          headers,
          body: JSON.stringify({ text, ...value }),
          signal,
        });
        const answer = await response.text();
        if (!response.ok) throw new Error(`The webhook answered ${response.status}: ${answer.slice(0, 200)}`);
      }
    },
  };
}

export default pipeline({
  name: 'webhook',
  description: "Watches each host's metrics, and posts its incidents to a webhook.",
  params: incidentParams,
  flow: (params) => {
    const changes = from('metrics', { time: 'ts', grace: '10s' })
      .keyBy(keyIn('host'))
      .detect(metricAnomalies({ exclude: ['host'] }), { name: 'metrics' })
      .stateful(incidents(params), { name: 'incidents' });
    return { incidents: changes, webhook: changes.sink(webhook, { timeout: '30s', retries: 5 }) };
  },
});
