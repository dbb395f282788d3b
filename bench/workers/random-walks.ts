import { from, pipeline, z } from 'thalweg';

function furthest(seed: number): number {
  let [state, position, most] = [seed, 0, 0];
  for (let step = 0; step < 20_000; step++) {
    state = (Math.imul(state, 1_664_525) + 1_013_904_223) | 0;
    position += (state >> 31) | 1;
    most = Math.max(most, position);
  }
  return most;
}

export default pipeline({
  name: 'random-walks',
  flow: () => ({
    walks: from('seeds', { schema: z.object({ seed: z.int() }) }).map(({ seed }) => ({ seed, most: furthest(seed) })),
  }),
});
