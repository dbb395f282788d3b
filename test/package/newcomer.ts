// Follows a page as its reader would: in a shell, in a folder outside the checkout.
import { execFile } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { promisify } from 'node:util';
import { expect } from 'vitest';
import { blocksOf } from '../docs/pages.ts';
import { hasKafka, kafkaBrokers, uniqueName } from '../support/kafka.ts';

/** `npm test` puts the checkout's own programs and settings in the environment, and the reader has none of them. */
const ENV = {
  ...Object.fromEntries(
    Object.entries(process.env).filter(
      ([name]) => !/^(KAFKA_|VITEST|NODE_(ENV|PATH)|npm_(?!config_(registry|cache)$))/.test(name),
    ),
  ),
  PATH: process.env.PATH?.split(delimiter)
    .filter((folder) => !folder.endsWith(join('node_modules', '.bin')))
    .join(delimiter),
  NO_COLOR: '1',
  npm_config_prefer_offline: 'true',
  npm_config_audit: 'false',
  npm_config_fund: 'false',
  // Were the install to fail, npx must not look for the name in the registry.
  npm_config_yes: 'false',
};

/** Runs each line, and throws at the first that fails. Gives standard output, then standard error. */
export async function shell(script: string, cwd: string, env: Record<string, string> = {}): Promise<string> {
  // `sh -e` passes over a failure before `&&`.
  const lines = script.replaceAll(' && ', '\n');
  const options = { cwd, env: { ...ENV, ...env }, maxBuffer: 2 ** 26 };
  const { stdout, stderr } = await promisify(execFile)('sh', ['-ec', lines], options).catch((error) => {
    throw new Error(`${error.message}\n${error.stdout.slice(-2000)}`);
  });
  return stdout + stderr;
}

/**
 * Saves the page's named files, runs its `sh` blocks, and expects each line of a `text` block in the output before it.
 * Only the package's place, the broker's address, and the names of topics and application are changed.
 */
export async function follow(page: string, folder: string, source: string): Promise<string> {
  const app = uniqueName('manual');
  writeFileSync(join(folder, 'thalweg.config.ts'), `export default { app: '${app}' };\n`);
  const outputs: string[] = [];
  for (const { language, code, file } of blocksOf(page)) {
    if (file) writeFileSync(join(folder, file), code);
    if (language === 'text') for (const line of code.trim().split('\n')) expect(outputs.at(-1)).toContain(line);
    const onKafka = code.includes('--brokers');
    if (language !== 'sh' || code.startsWith('# In a clone') || (onKafka && !hasKafka)) continue;
    const script = code
      .replace(/\/path\/to\/\S+/, '"$SOURCE"')
      .replaceAll('localhost:9092', onKafka ? await kafkaBrokers() : '')
      .replaceAll('kafka:', `kafka:${app}.`);
    outputs.push(await shell(script, folder, { SOURCE: source }));
  }
  return outputs.join('');
}
