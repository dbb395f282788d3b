import { from, pipeline, z } from 'thalweg';

/** From 0 to 1, with every digit in use. */
const noise = (seed: number) => Math.abs(Math.sin(seed) * 43_758.545_3) % 1;

export default pipeline({
  name: 'noise',
  params: { keys: z.int().default(1) },
  flow: ({ keys }) => ({
    scores: from('points', { time: (_, { offset }) => 17e11 + offset * 1000 + 999 * noise(offset) })
      .keyBy((_, { time }) => `host-${Math.floor(noise(time) * keys)}`)
      .map((_, { key, time }) => {
        const label = time % 50_000_000 < 100_000;
        const [expected, score] = [100 + 20 * Math.sin(time / 1e7), noise(time + 1) + (label ? 0.3 : 0)];
        const value = expected + 10 * (score - 0.5);
        return {
          ts: time,
          key,
          value,
          expected,
          low: expected - 5,
          high: expected + 5,
          score,
          anomaly: score > 0.99,
          label,
        };
      }),
  }),
});
