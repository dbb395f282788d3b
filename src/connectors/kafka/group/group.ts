// The application's consumer group, which hands out lanes. It runs on a thread and connections of its own, so that a
// long fit on this thread costs no heartbeat. A commit names the group's generation, which fences an earlier holder.
import { createRequire } from 'node:module';
import { MessageChannel, type MessagePort, Worker } from 'node:worker_threads';
import { ThalwegError } from '../../../base/errors.ts';
import type { KafkaSettings } from '../settings.ts';
import type { MemberListener, Membership, Update } from './group-member.ts';
import { type Order, type Report, serveGroup, type ThreadStart } from './group-thread.ts';

export interface GroupListener extends MemberListener {
  failed(error: Error): void;
}

const LEAVE_PATIENCE = 2000;

function startThread(start: ThreadStart): Worker {
  const fromSource = import.meta.url.endsWith('.ts');
  const entry = JSON.stringify(new URL(`./group-thread.${fromSource ? 'ts' : 'js'}`, import.meta.url).href);
  const jiti = () => JSON.stringify(createRequire(import.meta.url).resolve('jiti'));
  const load = fromSource ? `require(${jiti()}).createJiti(${entry}).import(${entry})` : `import(${entry})`;
  const code = `${load}.then(({ serveGroup }) => serveGroup(require('node:worker_threads').workerData))`;
  // The program's own flags, such as --input-type, are not meant for this code.
  return new Worker(code, { eval: true, execArgv: [], workerData: start, transferList: [start.port] });
}

/** Functions and a `secureContext` can't cross to another thread. */
function canCross({ ssl }: KafkaSettings): boolean {
  if (typeof ssl !== 'object') return true;
  return !ssl.secureContext && Object.values(ssl).every((value) => typeof value !== 'function');
}

export class Group {
  readonly #port: MessagePort;
  readonly #confirming: (() => void)[] = [];
  readonly #thread: Worker | undefined;
  #onLeft = () => {};
  /** It has failed or is leaving, so the coordinator will confirm nothing more. */
  #over = false;

  static async join({ brokers, ssl, sasl }: KafkaSettings, membership: Membership, listener: GroupListener) {
    if (sasl?.mechanism !== 'oauthbearer') return new Group({ settings: { brokers, ssl, sasl }, membership }, listener);
    const fetchToken = async () => sasl.token();
    const oauth = { token: await fetchToken(), extensions: sasl.extensions };
    return new Group({ settings: { brokers, ssl }, membership, oauth }, listener, fetchToken);
  }

  private constructor(start: Omit<ThreadStart, 'port'>, listener: GroupListener, fetchToken?: () => Promise<string>) {
    const { port1, port2 } = new MessageChannel();
    this.#port = port1;
    const fail = (error: Error) => {
      listener.failed(error);
      this.#end();
    };
    port1.on('message', async (report: Report) => {
      if (report.kind === 'assigned') listener.assigned(report.assignment);
      if (report.kind === 'reachable') listener.reachable(report.reachable);
      if (report.kind === 'warning') listener.warn(report.message);
      if (report.kind === 'confirmed') this.#confirming.shift()?.();
      if (report.kind === 'left') this.#onLeft();
      if (report.kind === 'token') this.#order({ kind: 'token', token: await fetchToken?.().catch(() => undefined) });
      if (report.kind === 'failed') {
        const cut = report.message.lastIndexOf('\n');
        fail(new ThalwegError(report.code, report.message.slice(0, cut), report.message.slice(cut + 1)));
      }
    });
    if (canCross(start.settings)) {
      this.#thread = startThread({ ...start, port: port2 }).on('error', fail);
    } else {
      listener.warn(
        'The ssl settings hold a function or a secureContext, so the consumer group runs on the main thread, and a ' +
          'step that computes for many seconds will cause a rebalance. Give ca, cert and key as data to avoid that.',
      );
      void serveGroup({ ...start, port: port2 });
    }
  }

  update(update: Update): void {
    this.#order({ kind: 'update', update });
  }

  /** Resolves once the coordinator has said that the last assignment stands, which may be a new one, or never will. */
  async confirm(): Promise<void> {
    if (this.#over) return;
    await new Promise<void>((resolve) => {
      this.#confirming.push(resolve);
      this.#order({ kind: 'confirm' });
    });
  }

  /** Tells the others at once, so that they need not wait for the session to time out. */
  async leave(): Promise<void> {
    this.#end();
    await new Promise<void>((resolve) => {
      const timer = setTimeout(resolve, LEAVE_PATIENCE);
      this.#onLeft = () => {
        clearTimeout(timer);
        resolve();
      };
      this.#order({ kind: 'leave' });
    });
    this.#port.close();
    await this.#thread?.terminate();
  }

  #end(): void {
    this.#over = true;
    for (const resolve of this.#confirming.splice(0)) resolve();
  }

  #order(order: Order): void {
    this.#port.postMessage(order);
  }
}
