import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const folder = process.env.THALWEG_DATA ?? fileURLToPath(new URL('../../../shared/data', import.meta.url));

/** Whether the public data sets are at hand. Use it as `describe.skipIf(!hasSharedData)`. */
export const hasSharedData = existsSync(join(folder, 'reference.json'));
if (!hasSharedData) console.warn(`SKIPPED: the checks on real data, since ${folder} is absent.`);

export const sharedData = (path: string) => join(folder, path);
