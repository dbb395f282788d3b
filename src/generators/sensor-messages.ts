import { below, normal, type Random, seeded, uniform } from '../base/random.ts';

const START = Date.UTC(2024, 0, 1, 23, 50);
const SITES = ['north', 'south', 'harbour'];

function uuidOf(random: Random): string {
  const digit = (place: string) => (place === 'x' ? below(random, 16) : 8 + below(random, 4)).toString(16);
  return 'xxxxxxxx-xxxx-4xxx-yxxx-xxxxxxxxxxxx'.replace(/[xy]/g, digit);
}

/** `rows` different messages from three sites. As from devices that resend, a share of them comes a second time. */
export function* sensorMessages(seed: number, rows: number, { step = 1000, repeats = 0.1 } = {}) {
  const random = seeded(seed);
  let previous: object | undefined;
  for (let row = 0; row < rows; row++) {
    const message = {
      uuid: uuidOf(random),
      utc: new Date(START + row * step).toISOString(),
      sequence_id: row,
      site: SITES[below(random, SITES.length)],
      temperature: Math.round(180 + 20 * normal(random)) / 10,
    };
    yield { ...message };
    if (previous && uniform(random) < repeats) yield previous;
    previous = message;
  }
}
