// A client of the REST API of Confluent's schema registry, which Apicurio, Karapace and Redpanda also serve.
import { messageOf, ThalwegError } from '../../base/errors.ts';
import { parseJson } from '../../formats/json-text.ts';
import type { RegisteredSchema, Schema, SchemaType, Subject } from '../../formats/messages/message-format.ts';
import { Undecodable } from '../../formats/undecodable.ts';
import type { Cluster } from './cluster.ts';
import type { KafkaSettings } from './settings.ts';

const MEDIA_TYPE = 'application/vnd.schemaregistry.v1+json';
const TIMEOUT = 10_000;
/** For how long to keep trying a registry that has never answered, and one that has. */
const PATIENCE = { first: 3000, later: 120_000 };
const NAMES: Record<SchemaType, string> = { AVRO: 'Avro schema', PROTOBUF: 'Protobuf schema', JSON: 'JSON Schema' };

interface Answer {
  id: number;
  schema: string;
  schemaType?: SchemaType;
  subject?: string;
  references?: { name: string; subject: string; version: number }[];
  message?: string;
}

type Clock = Pick<Cluster, 'sleep' | 'closing'>;

export class SchemaRegistry {
  /** Without the user, the password and the query, so that it may be shown. */
  readonly #base: string;
  readonly #query: string;
  readonly #headers: Record<string, string> = { accept: `${MEDIA_TYPE}, application/json`, 'content-type': MEDIA_TYPE };
  readonly #auth: KafkaSettings['schemaRegistryAuth'];
  readonly #clock: Clock;
  /** By subject and id, since each context has ids of its own. */
  readonly #found = new Map<string, Promise<RegisteredSchema | Undecodable>>();
  #answered = false;

  constructor(address: string, auth: KafkaSettings['schemaRegistryAuth'], clock: Clock) {
    if (auth && typeof auth.token !== 'function') {
      const remedy = 'Give a function that returns a fresh token.';
      throw new ThalwegError('usage', 'schemaRegistryAuth.token is not a function.', remedy);
    }
    const url = URL.canParse(address) ? new URL(address) : undefined;
    // An @ after the host means that a password held a / or a #, and a part of it would pass for the host.
    if (!url || !/^https?:$/.test(url.protocol) || `${url.pathname}${url.search}${url.hash}`.includes('@')) {
      const remedy = 'Write it as https://HOST:PORT or https://USER:PASSWORD@HOST, with the password percent-encoded.';
      throw new ThalwegError('usage', "The schema registry's address is not a valid URL.", remedy);
    }
    this.#base = url.origin + url.pathname.replace(/\/+$/, '');
    this.#query = url.search.slice(1);
    this.#auth = auth;
    this.#clock = clock;
    if (auth?.logicalCluster) this.#headers['target-sr-cluster'] = auth.logicalCluster;
    if (auth?.identityPoolId) this.#headers['confluent-identity-pool-id'] = auth.identityPoolId;
    if (url.username || url.password) {
      const credentials = Buffer.from(unescape(`${url.username}:${url.password}`), 'latin1');
      this.#headers.authorization = `Basic ${credentials.toString('base64')}`;
    }
  }

  subject(name: string): Subject {
    return {
      find: (id) => this.#find(name, id),
      latest: (type) => this.#latest(name, type),
      register: (type, text) => this.#register(name, type, text),
    };
  }

  /** It remembers only what it has found. */
  #find(subject: string, id: number | string): Promise<RegisteredSchema | Undecodable> {
    const key = `${id} ${subject}`;
    let found = this.#found.get(key);
    if (!found) {
      found = this.#fetch(subject, id);
      this.#found.set(key, found);
      const forget = () => this.#found.delete(key);
      found.then((schema) => schema instanceof Undecodable && forget(), forget);
    }
    return found;
  }

  async #latest(subject: string, type: SchemaType): Promise<RegisteredSchema> {
    const answer = await this.#ask(`/subjects/${encodeURIComponent(subject)}/versions/latest`);
    const schema = answer && (await this.#resolve(answer.id, answer));
    if (schema instanceof Undecodable) {
      throw new ThalwegError('output', `${subject} can't be written: ${schema.reason}.`, 'Register that again.');
    }
    if (schema?.type === type) return schema;
    const problem = `The schema registry at ${this.#base} has no ${NAMES[type]} for ${subject}.`;
    throw new ThalwegError(
      'output',
      problem,
      "Register one, or give the output's format a schema to have it registered.",
    );
  }

  /** It asks before it registers, so a user who may only read can write a schema that is there. */
  async #register(subject: string, type: SchemaType, schema: string): Promise<number> {
    const path = `/subjects/${encodeURIComponent(subject)}`;
    // Registries from before Protobuf refuse the field.
    const body = type === 'AVRO' ? { schema } : { schema, schemaType: type };
    const answer = (await this.#ask(path, body)) ?? (await this.#ask(`${path}/versions`, body));
    if (!answer) throw this.#notARegistry();
    return answer.id;
  }

  async #fetch(subject: string, id: number | string) {
    let answer: Answer | undefined;
    if (typeof id === 'string') answer = await this.#ask(`/schemas/guids/${id}`);
    else if (id < 2 ** 31) {
      // The subject leads the registry to the id's context. A producer may have registered under another name.
      const path = `/schemas/ids/${id}`;
      answer = (await this.#ask(`${path}?subject=${encodeURIComponent(subject)}`)) ?? (await this.#ask(path));
    }
    if (answer) return this.#resolve(typeof id === 'number' ? id : answer.id, answer);
    return new Undecodable(`it names schema ${id}, which the registry at ${this.#base} does not have`);
  }

  async #resolve(id: number, answer: Answer): Promise<RegisteredSchema | Undecodable> {
    const seen = new Set<string>();
    const references: Schema['references'][number][] = [];
    /** Returns a reference that is gone, if there is one. */
    const visit = async (user: Answer): Promise<string | undefined> => {
      for (const { name, subject, version } of user.references ?? []) {
        if (seen.has(name)) continue;
        seen.add(name);
        // A reference stays in its user's context, and outlives a soft delete.
        const context = subject.startsWith(':.') ? '' : (/^:\.[^:]*:/.exec(user.subject ?? '')?.[0] ?? '');
        const used = await this.#ask(
          `/subjects/${encodeURIComponent(context + subject)}/versions/${version}?deleted=true`,
        );
        const gone = used ? await visit(used) : `version ${version} of ${subject}`;
        if (gone) return gone;
        references.push({ name, text: (used as Answer).schema });
      }
      return undefined;
    };
    const gone = await visit(answer);
    if (gone)
      return new Undecodable(`schema ${id} refers to ${gone}, which the registry at ${this.#base} does not have`);
    return { id, type: answer.schemaType ?? 'AVRO', text: answer.schema, references };
  }

  /** Undefined if the registry has no such thing. */
  async #ask(path: string, body?: object): Promise<Answer | undefined> {
    const { status, answer } = await this.#persist(path, body);
    if (status === 401 || status === 403) {
      const problem = `The schema registry at ${this.#base} refused access to ${path} (HTTP ${status}).`;
      throw new ThalwegError(
        'kafka',
        problem,
        `Check ${this.#auth ? 'schemaRegistryAuth' : 'the user and the password in its URL'}, and their rights.`,
      );
    }
    // A wrong address also gives 404, and no record should be rejected for that. Every registry has /config.
    if (!answer || (status === 404 && (await this.#persist('/config')).status === 404)) throw this.#notARegistry();
    if (status === 404) return undefined;
    if (status < 300) return answer;
    const reason = (answer.message ?? `HTTP ${status}`).replace(/\s+/g, ' ').slice(0, 400);
    const remedy =
      status === 409
        ? "Keep the schema compatible, as by giving new fields defaults, or change the subject's compatibility."
        : "Check the schema, and the registry's log.";
    throw new ThalwegError('output', `The schema registry at ${this.#base} refused ${path}: ${reason}`, remedy);
  }

  async #persist(path: string, body?: object): Promise<{ status: number; answer?: Answer }> {
    const deadline = performance.now() + (this.#answered ? PATIENCE.later : PATIENCE.first);
    for (let pause = 100; ; pause = Math.min(2 * pause, 2000)) {
      const outcome = await this.#request(path, body);
      if (typeof outcome === 'object') return outcome;
      if (performance.now() > deadline || this.#clock.closing.aborted) {
        const problem = `The schema registry at ${this.#base} can't be reached: ${outcome}.`;
        throw new ThalwegError('kafka', problem, 'Check --schema-registry, and that the registry is running.');
      }
      await this.#clock.sleep(pause);
    }
  }

  /** Text is the reason for a failure that may pass. */
  async #request(path: string, body?: object) {
    // A signal of AbortSignal.timeout that only AbortSignal.any holds may be collected, and then never fires.
    const request = new AbortController();
    const abort = () => request.abort(new Error(`it did not answer within ${TIMEOUT / 1000} s`));
    const timer = setTimeout(abort, TIMEOUT);
    this.#clock.closing.addEventListener('abort', abort);
    try {
      const query = this.#query && (path.includes('?') ? '&' : '?') + this.#query;
      const response = await fetch(this.#base + path + query, {
        method: body ? 'POST' : 'GET',
        headers: { ...this.#headers, ...(await this.#bearer()) },
        body: body && JSON.stringify(body),
        signal: request.signal,
      });
      const { status } = response;
      const text = await response.text();
      if (status >= 500 || status === 429 || status === 408) return `it answers with HTTP ${status}`;
      this.#answered = true;
      const answer = parseJson(text);
      return {
        status,
        answer:
          typeof answer === 'object' && answer !== null && !(answer instanceof Undecodable)
            ? (answer as Answer)
            : undefined,
      };
    } catch (error) {
      const cause = (error as Error).cause as NodeJS.ErrnoException | undefined;
      return cause?.code ?? messageOf(cause ?? error);
    } finally {
      clearTimeout(timer);
      this.#clock.closing.removeEventListener('abort', abort);
    }
  }

  async #bearer(): Promise<Record<string, string>> {
    if (!this.#auth) return {};
    const token = await this.#auth.token();
    // `fetch` would quote it in its complaint.
    if (!/^[!-~]+$/.test(token)) throw new Error('schemaRegistryAuth.token gave no token');
    return { authorization: `Bearer ${token}` };
  }

  #notARegistry() {
    const remedy = 'Give the URL below which it serves /subjects. For Apicurio that ends in /apis/ccompat/v7.';
    return new ThalwegError('kafka', `${this.#base} does not answer as a schema registry does.`, remedy);
  }
}
