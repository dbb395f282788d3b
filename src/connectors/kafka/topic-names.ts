import { preview, ThalwegError } from '../../base/errors.ts';

export const TOPIC_NAME_RULE = 'up to 249 letters, digits, dots, hyphens and underscores';

export const isTopicName = (name: string) => /^[\w.-]{1,249}$/.test(name) && name !== '.' && name !== '..';

export function checkTopicName(name: string) {
  if (isTopicName(name)) return;
  throw new ThalwegError('usage', `${preview(name)} can't be the name of a topic.`, `Use ${TOPIC_NAME_RULE}.`);
}

/** Those that differ from `name` only in case and separators, or in one character. */
export function similarTopics(name: string, topics: readonly string[]): string[] {
  const variants = (text: string) => {
    const plain = text.toLowerCase().replace(/[._-]/g, '');
    return [plain, ...Array.from(plain, (_, index) => plain.slice(0, index) + plain.slice(index + 1))];
  };
  const wanted = new Set(variants(name));
  return topics.filter((topic) => variants(topic).some((variant) => variant.length > 2 && wanted.has(variant)));
}
