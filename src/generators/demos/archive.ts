import type { Demo } from '../demo.ts';
import { sensorMessages } from '../sensor-messages.ts';

export default {
  about: "20 messages around midnight, some sent twice: each comes out once. Add --out 'archive/%Y-%m-%d/{site}/'.",
  inputs: { sensor_messages: (seed) => sensorMessages(seed, 20, { step: 60_000, repeats: 0.3 }) },
} satisfies Demo;
