import { from, pipeline, tumbling, z } from 'thalweg';

const Payment = z.object({ ts: z.number(), card: z.string(), amount: z.number(), fraud: z.boolean().default(false) });

export default pipeline({
  name: 'card-spending',
  params: { limit: z.number().default(200) },
  flow: ({ limit }) => ({
    spending: from('payments', { schema: Payment, time: 'ts', grace: '1m' })
      .keyBy((payment) => payment.card)
      .map(({ amount, fraud }) => ({ amount, fraud }))
      .window(tumbling('1h'))
      .reduceByKey((a, b) => ({ amount: a.amount + b.amount, fraud: a.fraud || b.fraud }), { name: 'spent' })
      .map(({ amount, fraud }, { key, window }) => ({ key, ...window, score: amount, anomaly: amount > limit, fraud })),
  }),
});
