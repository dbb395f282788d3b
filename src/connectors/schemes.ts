// The kinds of place that a binding can name. `locations.ts` opens them.

/** The topic of `kafka:TOPIC`. Any other binding gives undefined. */
export const topicAt = (where: unknown): string | undefined =>
  typeof where === 'string' && where.startsWith('kafka:') ? where.slice('kafka:'.length) : undefined;

export const isTopic = (where: unknown): boolean => topicAt(where) !== undefined;
export const isS3 = (where: string): boolean => /^s3:\/\//i.test(where);
export const isLocal = (where: string): boolean => !isS3(where) && !isTopic(where);
