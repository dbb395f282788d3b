import { connect } from 'node:net';
import { json } from 'node:stream/consumers';
import { inject } from 'vitest';

/** How to reach a server that the whole run shares. It starts when the first test asks for it. */
export async function service(name: 'kafka' | 's3'): Promise<any> {
  const answer: any = await json(connect(inject('starterPorts')[name], '127.0.0.1'));
  if (answer.error) throw new Error(answer.error);
  return answer;
}
