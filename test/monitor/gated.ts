// Passes its records on, but none until a file exists.
import { existsSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { from, pipeline, z } from 'thalweg';

export default pipeline({
  name: 'gated',
  params: { gate: z.string() },
  flow: ({ gate }) => ({
    passed: from('records').mapAsync(
      async (record) => {
        while (!existsSync(gate)) await sleep(50);
        return record;
      },
      { timeout: '5m' },
    ),
  }),
});
