import { existsSync, readdirSync, statSync } from 'node:fs';
import { extname, isAbsolute, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { ThalwegError } from '../../base/errors.ts';
import { didYouMean } from '../../base/nearest.ts';
import { isPipeline, type Pipeline } from '../../dsl/pipeline.ts';
import { sourceTexts } from './source-texts.ts';
import { importUserModule } from './user-module.ts';

const SHIPPED = new URL('../../../pipelines/', import.meta.url);
const BUILT_AS = extname(import.meta.url);
const SCRIPT = /\.[cm]?[jt]s$/;

/** The names of the pipelines that come with Thalweg. */
export function shippedPipelines(): string[] {
  const files = readdirSync(SHIPPED).filter((file) => file.endsWith(BUILT_AS) && !file.endsWith('.d.ts'));
  return files.map((file) => file.slice(0, -BUILT_AS.length)).sort();
}

function fileOf(name: string): string {
  const file = [name, `${name}.ts`, `${name}.js`].find((each) => SCRIPT.test(each) && existsSync(each));
  if (file !== undefined && statSync(file).isFile()) return resolve(file);
  if (SCRIPT.test(name)) throw new ThalwegError('usage', `There is no file ${name}.`, 'Check the path.');
  const hint = didYouMean(name, shippedPipelines());
  const remedy = `${hint}Give a .ts or .js file, or a name that "thalweg list" shows.`;
  throw new ThalwegError('usage', `"${name}" is no pipeline.`, remedy);
}

const SOURCES = new WeakMap<object, string>();

/** What `loadPipeline` needs to load a pipeline again, in another thread. */
export const sourceOf = (pipeline: object): string | undefined => SOURCES.get(pipeline);

const TEXTS = new WeakMap<object, readonly string[]>();

/** The `sourceTexts` of a user's pipeline, as they were when it was loaded. */
export const textsOf = (pipeline: object): readonly string[] | undefined => TEXTS.get(pipeline);

function loadedFrom(source: string, pipeline: Pipeline): Pipeline {
  SOURCES.set(pipeline, source);
  if (isAbsolute(source)) TEXTS.set(pipeline, sourceTexts(source));
  return pipeline;
}

/** The module that a loaded pipeline came from, and the name under which that exports it. */
export async function fileOfPipeline(pipeline: Pipeline): Promise<{ file: string; exported: string }> {
  const source = sourceOf(pipeline) as string;
  if (!isAbsolute(source)) return { file: fileURLToPath(new URL(source + BUILT_AS, SHIPPED)), exported: 'default' };
  const exports = await importUserModule(source);
  const named =
    exports?.default === pipeline
      ? undefined
      : Object.entries(exports ?? {}).find(([, each]) => isPipeline(each) && each.name === pipeline.name);
  return { file: source, exported: named?.[0] ?? 'default' };
}

/** A shipped pipeline by its name, or the one that a `.ts` or `.js` file exports. */
export async function loadPipeline(name: string): Promise<Pipeline> {
  if (shippedPipelines().includes(name))
    return loadedFrom(name, (await import(new URL(name + BUILT_AS, SHIPPED).href)).default);

  const exports = await importUserModule(fileOf(name));
  const main = [exports, exports?.default].find(isPipeline);
  const found = main ? [main] : [...new Set(Object.values(exports ?? {}).filter(isPipeline))];
  if (found.length === 1) return loadedFrom(fileOf(name), found[0]);
  const problem = `${name} exports ${found.length === 0 ? 'no pipeline' : 'several pipelines, and none by default'}.`;
  throw new ThalwegError('pipeline', problem, 'Write: export default pipeline({ name, flow }).');
}
