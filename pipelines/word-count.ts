import { from, pipeline, text } from 'thalweg';

/** A run of letters and digits in any script. Accents and vowel signs stay with their letter. */
const WORD = /[\p{L}\p{N}][\p{L}\p{N}\p{M}]*/gu;

export default pipeline({
  name: 'word-count',
  description: 'Keeps a running count of each word.',
  flow: () => ({
    counts: from('lines', { format: text() })
      .flatMap((line) => line.toLowerCase().normalize().match(WORD) ?? [])
      .keyBy((word) => word)
      .count()
      .map((count, { key }) => ({ word: key, count })),
  }),
});
