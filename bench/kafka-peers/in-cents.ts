// The stateless job in Thalweg.
import { from, pipeline, z } from 'thalweg';

const Event = z.object({ key: z.string(), ts: z.number(), value: z.number() });

export default pipeline({
  name: 'in-cents',
  flow: () => ({
    cents: from('events', { schema: Event })
      .filter((event) => event.value >= 500)
      .map(({ key, ts, value }) => ({ key, ts, cents: value * 100 })),
  }),
});
