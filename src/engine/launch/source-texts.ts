// The text of a pipeline's file and of the files that it imports, by which two versions of it are told apart.
import { readFileSync, statSync } from 'node:fs';
import { dirname, resolve } from 'node:path';

const RELATIVE_IMPORT = /\b(?:from|import|require)\s*\(?\s*['"](\.\.?(?:\/[^'"\n]*)?)['"]/g;
const ENDINGS = ['.ts', '.js', '.mts', '.mjs', '.cts', '.cjs', '.json'];

function isFile(path: string): boolean {
  try {
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

/** As the loader does, it takes a path without its ending, a folder with an index, and `.js` for `.ts`. */
function fileAt(path: string): string | undefined {
  const completed = ENDINGS.flatMap((ending) => [path + ending, resolve(path, `index${ending}`)]);
  return [path, path.replace(/js$/, 'ts'), ...completed].find(isFile);
}

/** The file's text, and then that of each file which it imports by a relative path, directly or not. */
export function sourceTexts(file: string): string[] {
  const [files, texts] = [new Set([file]), [] as string[]];
  for (const each of files) {
    const text = readFileSync(each, 'utf8');
    texts.push(text);
    for (const [, path] of text.matchAll(RELATIVE_IMPORT)) files.add(fileAt(resolve(dirname(each), path)) ?? each);
  }
  return texts;
}
