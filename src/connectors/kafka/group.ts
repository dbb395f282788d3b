// The application's consumer group, which hands out lanes. It runs on a thread and connections of its own, so that a
// long fit on this thread costs no heartbeat. The group is only a hint of who should run a lane: fencing gives the safety.
import { createRequire } from 'node:module';
import { MessageChannel, type MessagePort, Worker } from 'node:worker_threads';
import { ThalwegError } from '../../base/errors.ts';
import type { Membership } from './group-member.ts';
import type { Assignment } from './group-protocol.ts';
import { type Order, type Report, serveGroup, type ThreadStart } from './group-thread.ts';
import type { KafkaSettings } from './settings.ts';

export interface GroupListener {
  assigned(assignment: Assignment): void;
  failed(error: Error): void;
  warn(message: string): void;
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

  static async join({ brokers, ssl, sasl }: KafkaSettings, membership: Membership, listener: GroupListener) {
    if (sasl?.mechanism !== 'oauthbearer') return new Group({ settings: { brokers, ssl, sasl }, membership }, listener);
    const fetchToken = async () => sasl.token();
    const oauth = { token: await fetchToken(), extensions: sasl.extensions };
    return new Group({ settings: { brokers, ssl }, membership, oauth }, listener, fetchToken);
  }

  private constructor(start: Omit<ThreadStart, 'port'>, listener: GroupListener, fetchToken?: () => Promise<string>) {
    const { port1, port2 } = new MessageChannel();
    this.#port = port1;
    port1.on('message', async (report: Report) => {
      if (report.kind === 'assigned') listener.assigned(report.assignment);
      if (report.kind === 'confirmed') this.#confirming.shift()?.();
      if (report.kind === 'left') this.#onLeft();
      if (report.kind === 'token') this.#order({ kind: 'token', token: await fetchToken?.().catch(() => undefined) });
      if (report.kind === 'failed') {
        const cut = report.message.lastIndexOf('\n');
        listener.failed(new ThalwegError(report.code, report.message.slice(0, cut), report.message.slice(cut + 1)));
      }
    });
    if (canCross(start.settings)) {
      this.#thread = startThread({ ...start, port: port2 }).on('error', (error) => listener.failed(error));
    } else {
      listener.warn(
        'The ssl settings hold a function or a secureContext, so the consumer group runs on the main thread, and a ' +
          'step that computes for many seconds will cause a rebalance. Give ca, cert and key as data to avoid that.',
      );
      void serveGroup({ ...start, port: port2 });
    }
  }

  /** Resolves once the coordinator has said that the last assignment stands, which may be a new one, or on leaving. */
  confirm(): Promise<void> {
    return new Promise((resolve) => {
      this.#confirming.push(resolve);
      this.#order({ kind: 'confirm' });
    });
  }

  /** Tells the others at once, so that they need not wait for the session to time out. */
  async leave(): Promise<void> {
    for (const resolve of this.#confirming.splice(0)) resolve();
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

  #order(order: Order): void {
    this.#port.postMessage(order);
  }
}
