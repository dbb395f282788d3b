import { request } from 'node:http';
import { fileURLToPath } from 'node:url';
import { type Call, startCli } from '../support/cli.ts';

export const TALLY = fileURLToPath(new URL('tally.ts', import.meta.url));

/** Starts a run with a dashboard, on a free port unless `args` name one. Its standard input stays open. */
export async function served(args: string[], call: Call = {}, command = 'run') {
  const run = startCli([command, '--ui', '0', ...args], { input: null, ...call });
  const [, url, port] = await run.until(/dashboard is at (http:\/\/[^:]+:(\d+))/);

  // Not fetch, which refuses to send a Host header of the caller's choice.
  const get = (path: string, headers: Record<string, string> = {}, method = 'GET') =>
    new Promise<{ status?: number; text: string; body: any }>((resolve, reject) => {
      request({ host: '127.0.0.1', port, path, headers, method, agent: false }, (response) => {
        const isJson = response.headers['content-type']?.includes('json');
        response.toArray().then((parts) => {
          const text = Buffer.concat(parts).toString();
          resolve({ status: response.statusCode, text, body: isJson && JSON.parse(text) });
        }, reject);
      })
        .on('error', reject)
        .end();
    });
  const send = (...rows: unknown[]) =>
    run.child.stdin.write(rows.map((row) => `${typeof row === 'string' ? row : JSON.stringify(row)}\n`).join(''));
  return { ...run, url, port, get, send };
}
