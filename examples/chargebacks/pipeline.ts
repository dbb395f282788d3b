// Scores each payment against its card's recent ones, and opens an incident for the card. docs/fraud.md walks through it.
//   thalweg replay examples/chargebacks/pipeline.ts --in history=history.csv --in payments=payments.csv --labels chargebacks.csv --label-by id=payment_id
import { all, from, pipeline, z } from 'thalweg';
import { count, incidents, isolationForest, sum } from 'thalweg/algorithms';

const Payment = z.object({ id: z.string(), ts: z.number(), card: z.string(), amount: z.number().positive() });

/** The same features for training and for scoring, each from the payment and earlier ones only. */
const withFeatures = (input: string) =>
  from(input, { schema: Payment, time: 'ts', grace: '1m' })
    .keyBy((payment) => payment.card)
    .trailing(
      { burst: ['10m', count()], n: ['30d', count()], spent: ['30d', sum((payment) => payment.amount)] },
      { name: `${input}-features` },
    )
    .map(({ value, burst, n, spent }) => ({ ...value, burst, timesUsual: value.amount / (spent / n) }));

export default pipeline({
  name: 'chargebacks',
  params: { contamination: z.number().default(0.005) },
  flow: ({ contamination }) => {
    const forest = isolationForest({ features: ['amount', 'burst', 'timesUsual'], contamination });
    const model = withFeatures('history').window(all()).fit(forest, { name: 'forest' });
    const verdicts = withFeatures('payments').apply(model);
    return {
      scores: verdicts.map(({ value, score, anomaly }) => ({ ...value, score, anomaly })),
      incidents: verdicts.stateful(incidents({ cooldown: '1h' }), { name: 'incidents' }),
    };
  },
});
