import { setTimeout as sleep } from 'node:timers/promises';

/** Tries until `check` stops throwing. The limit is only there to end a test that hangs. */
export async function eventually<T>(check: () => T | Promise<T>, limit = 90_000): Promise<T> {
  for (const deadline = Date.now() + limit; ; await sleep(50)) {
    try {
      return await check();
    } catch (error) {
      if (Date.now() > deadline) throw error;
    }
  }
}
