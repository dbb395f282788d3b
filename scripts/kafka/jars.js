// Apache Kafka's own jars, which Maven resolves from pom.xml once into .cache/. Run this file to fetch them ahead.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { fileURLToPath } from 'node:url';

const pom = fileURLToPath(new URL('pom.xml', import.meta.url));
const version = createHash('sha256').update(fs.readFileSync(pom)).digest('hex').slice(0, 12);
const folder = fileURLToPath(new URL(`../../.cache/kafka/jars-${version}`, import.meta.url));
const maven = (args) => spawnSync('mvn', args, { encoding: 'utf8', shell: process.platform === 'win32' });

/** What this machine lacks to run Kafka, or undefined. */
export function missingTool() {
  const java = spawnSync('java', ['-version'], { encoding: 'utf8' });
  if (!(Number(/version "(\d+)/.exec(java.stderr ?? '')?.[1]) >= 17)) return 'Java 17 or later';
  if (!fs.existsSync(folder) && maven(['--version']).status !== 0) return 'Maven';
}

export function kafkaClassPath() {
  if (!fs.existsSync(folder)) fetchJars();
  return path.join(folder, '*');
}

function fetchJars() {
  console.error("Fetching Apache Kafka's jars with Maven. This happens once.");
  fs.mkdirSync(path.dirname(folder), { recursive: true });
  const staging = fs.mkdtempSync(`${folder}.`);
  try {
    const result = maven(['-B', '-q', '-f', pom, 'dependency:copy-dependencies', `-DoutputDirectory=${staging}`]);
    if (result.status !== 0) throw new Error(`Maven could not fetch Kafka's jars:\n${result.stdout}${result.stderr}`);
    // Another process may have got there first.
    if (!fs.existsSync(folder)) fs.renameSync(staging, folder);
  } finally {
    fs.rmSync(staging, { recursive: true, force: true });
  }
}

if (process.argv[1] === fileURLToPath(import.meta.url)) kafkaClassPath();
