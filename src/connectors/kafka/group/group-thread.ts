// The far end of group.ts: a group member with connections of its own, steered through a message port.
import type { MessagePort } from 'node:worker_threads';
import { type ErrorCode, messageOf, ThalwegError } from '../../../base/errors.ts';
import { connectKafka, type Kafka } from '../index.ts';
import type { KafkaSettings } from '../settings.ts';
import { ownClientId } from './group-identity.ts';
import { GroupMember, type Membership, type Update } from './group-member.ts';
import type { Assignment } from './group-protocol.ts';

export type Order =
  { kind: 'confirm' | 'leave' } | { kind: 'update'; update: Update } | { kind: 'token'; token?: string };
export type Report =
  | { kind: 'assigned'; assignment: Assignment | undefined }
  | { kind: 'reachable'; reachable: boolean }
  | { kind: 'warning'; message: string }
  | { kind: 'confirmed' | 'left' | 'token' }
  | { kind: 'failed'; code: ErrorCode; message: string };

export interface ThreadStart {
  readonly port: MessagePort;
  readonly membership: Membership;
  readonly settings: KafkaSettings;
  /** There with OAUTHBEARER, whose `token` function stays on the main thread. */
  readonly oauth?: { readonly token: string; readonly extensions?: Readonly<Record<string, string>> };
}

/** How long a new connection waits for a fresh token from a busy main thread, before it tries the last one. */
const TOKEN_PATIENCE = 1000;

function tokenSource(port: MessagePort, first: string): () => Promise<string> {
  let latest = first;
  const waiting: (() => void)[] = [];
  port.on('message', (order: Order) => {
    if (order.kind !== 'token') return;
    latest = order.token ?? latest;
    for (const wake of waiting.splice(0)) wake();
  });
  return async () => {
    port.postMessage({ kind: 'token' } satisfies Report);
    await new Promise<void>((resolve) => {
      waiting.push(resolve);
      setTimeout(resolve, TOKEN_PATIENCE).unref();
    });
    return latest;
  };
}

export async function serveGroup({ port, membership, settings, oauth }: ThreadStart): Promise<void> {
  const report = (message: Report) => port.postMessage(message);
  let kafka: Kafka | undefined;
  const joining = (async () => {
    const sasl = oauth
      ? { ...oauth, mechanism: 'oauthbearer' as const, token: tokenSource(port, oauth.token) }
      : settings.sasl;
    kafka = await connectKafka({ ...settings, sasl }, { clientId: ownClientId });
    return new GroupMember(kafka, membership, {
      assigned: (assignment) => report({ kind: 'assigned', assignment }),
      reachable: (reachable) => report({ kind: 'reachable', reachable }),
      warn: (message) => report({ kind: 'warning', message }),
    });
  })();
  port.on('message', async (order: Order) => {
    const member = await joining.catch(() => undefined);
    if (order.kind === 'update') member?.update(order.update);
    if (order.kind === 'confirm') await member?.confirm().then(() => report({ kind: 'confirmed' }));
    if (order.kind !== 'leave') return;
    await member?.leave();
    await kafka?.close();
    report({ kind: 'left' });
  });
  try {
    await (await joining).run();
  } catch (error) {
    if (error instanceof ThalwegError) return report({ kind: 'failed', code: error.code, message: error.message });
    const problem = `The consumer group ${membership.groupId} can't be joined: ${messageOf(error)}`;
    report({ kind: 'failed', code: 'kafka', message: `${problem}\nCheck the application's rights on the group.` });
  }
}
