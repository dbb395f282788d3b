// Compiles src/ and pipelines/ to dist/. Only files that changed are replaced, each in one rename, so a process that
// is starting from dist/ never loads half a file. Types are checked by `npm run typecheck`, not here.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('..', import.meta.url));
const dist = path.join(root, 'dist');
const tsc = path.join(path.dirname(createRequire(import.meta.url).resolve('typescript/package.json')), 'bin/tsc');
const filesIn = (folder) =>
  fs.readdirSync(folder, { recursive: true }).filter((name) => fs.statSync(path.join(folder, name)).isFile());

// The staging folder is as deep as dist/, so that the paths in source maps hold.
const staging = fs.mkdtempSync(path.join(root, '.build-'));
try {
  execFileSync(process.execPath, [tsc, '--noCheck', '--outDir', staging], { cwd: root, stdio: 'inherit' });
  for (const asset of filesIn(path.join(root, 'src')).filter((name) => !name.endsWith('.ts'))) {
    fs.cpSync(path.join(root, 'src', asset), path.join(staging, 'src', asset));
  }
  const built = new Set(filesIn(staging));
  for (const name of built) {
    const [from, to] = [path.join(staging, name), path.join(dist, name)];
    if (fs.existsSync(to) && fs.readFileSync(to).equals(fs.readFileSync(from))) continue;
    if (name === path.join('src', 'cli', 'main.js')) fs.chmodSync(from, 0o755);
    fs.mkdirSync(path.dirname(to), { recursive: true });
    fs.renameSync(from, to);
  }
  for (const name of filesIn(dist)) if (!built.has(name)) fs.rmSync(path.join(dist, name), { force: true });
} finally {
  fs.rmSync(staging, { recursive: true, force: true });
}
