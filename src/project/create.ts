import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { messageOf, ThalwegError } from '../base/errors.ts';
import { fileError } from '../connectors/files/file-errors.ts';
import { type Contents, packaged } from './contents.ts';
import { type Manifest, manifestFor } from './package.ts';

/** Files that a project may have already. It then keeps its own. */
const surroundings = (): Record<string, string> => ({
  'tsconfig.json': packaged('starter/tsconfig.json'),
  Dockerfile: packaged('starter/Dockerfile'),
  'compose.yaml': packaged('starter/compose.yaml'),
  '.gitignore': 'node_modules/\nstate/\n',
  '.dockerignore': 'node_modules/\nstate/\n.git/\n',
});

const SECTIONS = ['scripts', 'dependencies', 'devDependencies'];
const isObject = (value: unknown): boolean => typeof value === 'object' && value !== null && !Array.isArray(value);

function readManifest(path: string): Manifest | undefined {
  try {
    if (!existsSync(path)) return undefined;
    const manifest = JSON.parse(readFileSync(path, 'utf8').trim());
    if (!isObject(manifest)) throw new Error('it should hold an object');
    const odd = SECTIONS.find((name) => name in manifest && !isObject(manifest[name]));
    if (odd !== undefined) throw new Error(`"${odd}" should be an object`);
    return manifest;
  } catch (error) {
    throw new ThalwegError('input', `${path} can't be read: ${messageOf(error)}.`, 'Mend it, and run init again.');
  }
}

/** Writes a project, and returns the names of its new files. It replaces none, and only adds to package.json. */
export function createProject(folder: string, { files }: Contents): string[] {
  const isTaken = (name: string) => existsSync(join(folder, name));
  const taken = Object.keys(files).find(isTaken);
  if (taken !== undefined) {
    const remedy = 'Move it away, or name a new folder: thalweg init FOLDER.';
    throw new ThalwegError('usage', `${join(folder, taken)} exists already, so nothing was written.`, remedy);
  }
  const manifest = manifestFor(resolve(folder), readManifest(join(folder, 'package.json')));
  const fresh = Object.entries({ ...files, ...surroundings() }).filter(([name]) => !isTaken(name));
  try {
    mkdirSync(folder, { recursive: true });
    for (const [name, text] of fresh) writeFileSync(join(folder, name), text, { flag: 'wx' });
    writeFileSync(join(folder, 'package.json'), `${JSON.stringify(manifest, null, 2)}\n`);
  } catch (error) {
    throw fileError('output', folder, error);
  }
  return fresh.map(([name]) => name);
}
