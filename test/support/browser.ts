// A real Chromium for the tests of pages.
import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { chromium } from 'playwright-core';

const onPath = (process.env.PATH ?? '').split(delimiter).map((folder) => join(folder, 'chromium'));
const executablePath = process.env.CHROMIUM ?? onPath.find((path) => existsSync(path));

if (!executablePath && process.env.CI)
  throw new Error('The tests of pages need Chromium. Run .ci/install/chromium.sh.');
if (!executablePath) console.warn('SKIPPED: the tests of pages, since there is no chromium and CHROMIUM names none.');

/** Use it as `describe.skipIf(!hasChromium)`. */
export const hasChromium = executablePath !== undefined;

export const launchChromium = () => chromium.launch({ executablePath, args: ['--disable-background-networking'] });
