// Sessions from a click stream: a visit ends after half an hour without a click.
import { duration, from, pipeline, session, z } from 'thalweg';

const Click = z.object({ ts: z.number(), user: z.string(), page: z.string() });

export default pipeline({
  name: 'sessions',
  params: { gap: duration('30m') },
  flow: ({ gap }) => ({
    sessions: from('clicks', { schema: Click, time: 'ts', grace: '1m' })
      .keyBy((click) => click.user)
      .window(session(gap, { max: '12h' }))
      .process((clicks, { key }) => {
        const [first, last] = [clicks[0], clicks[clicks.length - 1]];
        const seconds = (last.ts - first.ts) / 1000;
        return [{ user: key, start: first.ts, seconds, clicks: clicks.length, entry: first.page, exit: last.page }];
      }),
  }),
});
