// How instances ask each other, so that any of them can answer for the application. Each tells the group the address of
// its dashboard. A question is a GET like any other, under the same token, and is answered by that instance alone.
import { once } from 'node:events';
import { get, type IncomingMessage } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { type Answers, askIndex, type Entries, readEntries, type Selection } from '../engine/inspect/queries.ts';
import { asBuffer, decodeValue, encodeValue } from '../state/encoding.ts';
import { Refusal } from './refusal.ts';
import type { RunMonitor } from './run-monitor.ts';
import type { Route } from './server.ts';
import { type InstanceStatus, instanceStatus } from './status/instance.ts';

/** The number is the version of the questions and answers. */
export const PEER_ROUTE = '/peer/1';
const MOST_ANSWER_BYTES = 64 * 2 ** 20;
const WRONG_INSTANCE = 409;

type Question =
  | { kind: 'status' }
  | { kind: 'read'; store: string; selection: Selection }
  | { kind: 'ask'; index: string; query: unknown };

interface Replies {
  status: InstanceStatus;
  read: Entries;
  ask: Answers;
}

/** `lanes` are those that the answer is of. */
type Reply<Q extends Question> = { answer: Replies[Q['kind']]; lanes: number[] };

/** An instance, and the consumer group of its generation. */
export interface Peer {
  readonly address: string;
  readonly group: string;
}

/** The message completes a sentence that starts with the instance's address. */
export class CannotAsk extends Error {}

export function peerRoute(monitor: RunMonitor): Route {
  const { probe } = monitor;
  const answerTo = (question: Question, signal: AbortSignal) => {
    if (question.kind === 'read') return readEntries(probe, question.store, question.selection, signal);
    if (question.kind === 'ask') return askIndex(probe, question.index, question.query, signal);
    return monitor.measure().then(() => instanceStatus(monitor));
  };
  return {
    mostBytes: MOST_ANSWER_BYTES,
    async answer(parameters, signal) {
      if (parameters.get('group') !== probe.runView?.job.app || parameters.get('address') !== monitor.address)
        throw new Refusal(WRONG_INSTANCE, 'This is not the instance that was meant.');
      const answer = await answerTo(questionIn(parameters.get('question') ?? ''), signal);
      const lanes = probe.runView.held().map(({ index }) => index);
      return { type: 'application/octet-stream', body: asBuffer(encodeValue({ answer, lanes }, 'of this query')) };
    },
  };
}

function questionIn(text: string): Question {
  try {
    const question = decodeValue(Buffer.from(text, 'base64url')) as Question;
    if (['status', 'read', 'ask'].includes(question.kind)) return question;
  } catch {}
  throw new Refusal(400, 'This route is for the instances of the application. See docs/monitoring.md.');
}

async function exchange(url: string, token: string | undefined, signal: AbortSignal) {
  const headers = token === undefined ? {} : { authorization: `Bearer ${token}` };
  try {
    const request = get(url, { headers, signal, agent: false }).on('error', () => {});
    const [response] = (await once(request, 'response')) as [IncomingMessage];
    if (Number(response.headers['content-length']) <= MOST_ANSWER_BYTES)
      return { status: response.statusCode, body: await buffer(response) };
    response.destroy();
    return {};
  } catch (cause) {
    throw new CannotAsk('does not answer', { cause });
  }
}

/** Throws CannotAsk, or the Refusal of an instance that was asked and would not answer. */
export async function askPeer<Q extends Question>(
  { token, address: own }: RunMonitor,
  { address, group }: Peer,
  question: Q,
  signal: AbortSignal,
): Promise<Reply<Q>> {
  if (!address.startsWith('http://')) throw new CannotAsk('runs without --ui');
  if (address === own) throw new CannotAsk('listens only on its own machine, without --ui-host');
  const encoded = asBuffer(encodeValue(question, 'of this query')).toString('base64url');
  const parameters = new URLSearchParams({ group, address, question: encoded });
  const { status, body = Buffer.alloc(0) } = await exchange(`${address}${PEER_ROUTE}?${parameters}`, token, signal);
  if (status === 401 || status === 403) throw new CannotAsk('has another THALWEG_UI_TOKEN');
  if (status === 431) throw new Refusal(400, 'The query is too long to be passed to another instance.');
  let decoded: unknown;
  try {
    decoded = decodeValue(body);
  } catch {}
  if (status === 200 && 'answer' in Object(decoded)) return decoded as Reply<Q>;
  const { error } = Object(decoded);
  if (typeof error !== 'string' || status === 404 || status === WRONG_INSTANCE)
    throw new CannotAsk('is not to be found there, or is of another release');
  // A lane that has left the instance which was asked is on its way.
  throw status === 421 ? lanesAreMoving() : new Refusal(status as number, error);
}

export const lanesAreMoving = () => new Refusal(503, 'A lane is moving between instances. Ask again.');
