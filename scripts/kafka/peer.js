// Kafka's own Java clients, for the tests and the chaos run. Peer.java does the work, in one JVM per process.
import { spawn } from 'node:child_process';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { javaOptions } from './cluster.js';

let child;
const waiting = [];

/** The JVM keeps this process alive only while an answer is due. It ends by itself when its input closes. */
function hold(busy) {
  for (const handle of [child, child.stdin, child.stdout]) busy ? handle.ref() : handle.unref();
}

function start() {
  const source = fileURLToPath(new URL('Peer.java', import.meta.url));
  const quiet = '-Dorg.slf4j.simpleLogger.log.org.apache.kafka=off';
  child = spawn('java', [quiet, ...javaOptions('1g'), source], { stdio: ['pipe', 'pipe', 'inherit'] });
  createInterface({ input: child.stdout }).on('line', (line) => {
    const { result, error } = JSON.parse(line);
    const { resolve, reject } = waiting.shift();
    if (waiting.length === 0) hold(false);
    if (error) reject(new Error(error));
    else resolve(result);
  });
  child.on('exit', () => {
    child = undefined;
    for (const { reject } of waiting.splice(0)) reject(new Error("Kafka's Java client stopped."));
  });
}

export function askJava(request) {
  if (!child) start();
  hold(true);
  child.stdin.write(`${JSON.stringify(request)}\n`);
  return new Promise((resolve, reject) => waiting.push({ resolve, reject }));
}
