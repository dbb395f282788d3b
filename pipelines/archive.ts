import { duration, from, type Key, pipeline, z } from 'thalweg';

export default pipeline({
  name: 'archive',
  description: 'Keeps every message once. Bind its output to a pattern such as archive/%Y-%m-%d/{site}/.',
  params: {
    within: duration('1h').describe('How long a repeat is recognised'),
    key: z.string().default('uuid').describe('The column that identifies a message'),
    time: z.string().optional().describe('The column that holds event time; without it, no message is ever late'),
    grace: duration().optional().describe('How far out of order messages may be'),
  },
  flow: ({ within, key, time, grace }) => {
    // A message without an id can't be told from a repeat, so it is always kept.
    const { identified, rest } = from('sensor_messages', { time, grace, keyColumn: key }).branch({
      identified: (message) => ['string', 'number'].includes(typeof message[key]) && message[key] !== '',
    });
    const id = (message: Record<string, unknown>) => message[key] as Key;
    return { archive: identified.keyBy(id).distinct(id, { within }).global().merge(rest) };
  },
});
