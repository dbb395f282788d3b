// The running copy of Thalweg as a package, and a project's package.json that depends on it.
import { readFileSync } from 'node:fs';
import { basename, extname } from 'node:path';
import { fileURLToPath } from 'node:url';

/** Built files are one folder deeper than their sources. */
const ROOT = new URL(extname(import.meta.url) === '.ts' ? '../../' : '../../../', import.meta.url);

export const inPackage = (path: string): string => fileURLToPath(new URL(path, ROOT));

type Section = Record<string, string>;
export interface Manifest {
  name?: string;
  version?: string;
  scripts?: Section;
  dependencies?: Section;
  devDependencies?: Section;
  [field: string]: unknown;
}

export const ownManifest = (): Required<Manifest> => JSON.parse(readFileSync(inPackage('package.json'), 'utf8'));

const TOOLS = ['@types/node', 'typescript', 'vitest'];
/** What `npm init` leaves in place of a test. */
const NO_TEST = /no test specified/;

/** The project's manifest with what its test and its type check need. What it has already stays as it is. */
export function manifestFor(folder: string, present: Manifest | undefined): Manifest {
  const name = basename(folder)
    .toLowerCase()
    .replace(/[^a-z0-9]+/g, '-');
  const manifest = present ?? { name, private: true, type: 'module' };
  const { scripts = {}, dependencies = {}, devDependencies = {} } = manifest;
  const lacks = (name: string) => !(name in dependencies || name in devDependencies);
  const tools = TOOLS.filter(lacks).map((tool) => [tool, ownManifest().devDependencies[tool]]);
  const test = scripts.test === undefined || NO_TEST.test(scripts.test) ? 'vitest run' : scripts.test;
  return {
    ...manifest,
    scripts: { ...scripts, test, typecheck: scripts.typecheck ?? 'tsc' },
    dependencies: { ...dependencies, ...(lacks('thalweg') && { thalweg: `file:${inPackage('.')}` }) },
    devDependencies: { ...devDependencies, ...Object.fromEntries(tools) },
  };
}
