import { seeded, uniform } from '../base/random.ts';

const SUBJECTS = ['The river', 'The current', 'A barge', 'The ferry', 'A heron'];
const VERBS = ['follows', 'crosses', 'leaves', 'finds'];
const OBJECTS = ['the channel', 'the valley', 'a sandbank', 'the old bridge', 'the sea'];

/** Lines of text in which, as in a language, a few words are far more common than the rest. */
export function* sentences(seed: number, rows: number) {
  const random = seeded(seed);
  const pick = (words: string[]) => words[Math.floor(uniform(random) ** 2 * words.length)];
  for (let row = 0; row < rows; row++) yield `${pick(SUBJECTS)} ${pick(VERBS)} ${pick(OBJECTS)}.`;
}
