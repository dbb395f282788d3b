// Counts words twice over: in a store, and in an index.
import { from, pipeline, z } from 'thalweg';

const sizes = {
  create: () => 0,
  add: (size: number) => size + 1,
  remove: (size: number) => size - 1,
  answer: (size: number) => size,
};

export default pipeline({
  name: 'tally',
  flow: () => {
    const words = from('words', { schema: z.object({ word: z.string() }) }).keyBy(({ word }) => word);
    return {
      counts: words.count({ name: 'tally' }).map((count, { key }) => ({ word: key, count })),
      sizes: words.index(sizes, { name: 'sizes' }).ask(words.filter(({ word }) => word === '?')),
    };
  },
});
