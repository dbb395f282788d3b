// A client of the REST API of Confluent's schema registry, which Apicurio, Karapace and Redpanda also serve.
import { messageOf, ThalwegError } from '../../base/errors.ts';
import type { RegisteredSchema, SchemaSource } from '../../formats/messages/message-format.ts';
import { Undecodable } from '../../formats/undecodable.ts';
import type { Cluster } from './cluster.ts';

const MEDIA_TYPE = 'application/vnd.schemaregistry.v1+json';
const TIMEOUT = 10_000;
/** For how long to keep trying a registry that has never answered, and one that has. */
const PATIENCE = { first: 3000, later: 120_000 };
/** A stream of messages with an unknown id costs one request in this long. */
const MISS_LIFETIME = 30_000;

interface Answer {
  id: number;
  schema: string;
  schemaType?: string;
  references?: { subject: string; version: number }[];
  message?: string;
}

export class SchemaRegistry implements SchemaSource {
  /** Without the user, the password and the query, so that it may be shown. */
  readonly #base: string;
  readonly #query: string;
  readonly #headers: Record<string, string> = { accept: `${MEDIA_TYPE}, application/json`, 'content-type': MEDIA_TYPE };
  readonly #clock: Pick<Cluster, 'sleep' | 'closing'>;
  readonly #byId = new Map<number, Promise<RegisteredSchema | Undecodable>>();
  #answered = false;

  constructor(address: string, clock: Pick<Cluster, 'sleep' | 'closing'>) {
    const url = URL.canParse(address) ? new URL(address) : undefined;
    // An @ after the host means that a password held a / or a #, and a part of it would pass for the host.
    if (!url || !/^https?:$/.test(url.protocol) || `${url.pathname}${url.search}${url.hash}`.includes('@')) {
      const remedy = 'Write it as https://HOST:PORT or https://USER:PASSWORD@HOST, with the password percent-encoded.';
      throw new ThalwegError('usage', "The schema registry's address is not a valid URL.", remedy);
    }
    this.#base = url.origin + url.pathname.replace(/\/+$/, '');
    this.#query = url.search;
    this.#clock = clock;
    if (url.username || url.password) {
      const credentials = Buffer.from(unescape(`${url.username}:${url.password}`), 'latin1');
      this.#headers.authorization = `Basic ${credentials.toString('base64')}`;
    }
  }

  byId(id: number): Promise<RegisteredSchema | Undecodable> {
    let found = this.#byId.get(id);
    if (!found) {
      found = this.#fetchById(id);
      this.#byId.set(id, found);
      const forget = () => this.#byId.delete(id);
      found.then((schema) => schema instanceof Undecodable && setTimeout(forget, MISS_LIFETIME).unref(), forget);
    }
    return found;
  }

  async latest(subject: string): Promise<RegisteredSchema> {
    const answer = await this.#ask(`/subjects/${encodeURIComponent(subject)}/versions/latest`);
    if (answer && isAvro(answer)) return this.#resolve(answer.id, answer);
    const problem = `The schema registry at ${this.#base} has no Avro schema for ${subject}.`;
    throw new ThalwegError('output', problem, 'Register one, or write avro(schema) to have it registered.');
  }

  /** It asks before it registers, so a user who may only read can write a schema that is there. */
  async idOf(subject: string, schema: object): Promise<number> {
    const [path, body] = [`/subjects/${encodeURIComponent(subject)}`, { schema: JSON.stringify(schema) }];
    const answer = (await this.#ask(path, body)) ?? (await this.#ask(`${path}/versions`, body));
    if (!answer) throw this.#notARegistry();
    return answer.id;
  }

  async #fetchById(id: number) {
    const answer = id < 2 ** 31 ? await this.#ask(`/schemas/ids/${id}`) : undefined;
    if (!answer) return new Undecodable(`it names schema ${id}, which the registry at ${this.#base} does not have`);
    if (!isAvro(answer)) return new Undecodable(`its schema, number ${id}, is ${answer.schemaType} and not Avro`);
    return this.#resolve(id, answer);
  }

  async #resolve(id: number, answer: Answer): Promise<RegisteredSchema> {
    const seen = new Set<string>();
    const references: unknown[] = [];
    const visit = async (user: Answer) => {
      for (const { subject, version } of user.references ?? []) {
        if (seen.has(subject)) continue;
        seen.add(subject);
        const used = await this.#ask(`/subjects/${encodeURIComponent(subject)}/versions/${version}`);
        if (!used) continue;
        await visit(used);
        references.push(parseSchema(used.schema));
      }
    };
    await visit(answer);
    return { id, schema: parseSchema(answer.schema), references };
  }

  /** Undefined if the registry has no such thing. */
  async #ask(path: string, body?: object): Promise<Answer | undefined> {
    const { status, answer } = await this.#persist(path, body);
    if (status === 401 || status === 403) {
      const problem = `The schema registry at ${this.#base} refused access to ${path} (HTTP ${status}).`;
      throw new ThalwegError('kafka', problem, 'Check the user and the password in its URL, and their rights.');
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
    try {
      const response = await fetch(this.#base + path + this.#query, {
        method: body ? 'POST' : 'GET',
        headers: this.#headers,
        body: body && JSON.stringify(body),
        signal: AbortSignal.any([this.#clock.closing, AbortSignal.timeout(TIMEOUT)]),
      });
      const { status } = response;
      const text = await response.text();
      if (status >= 500 || status === 429 || status === 408) return `it answers with HTTP ${status}`;
      this.#answered = true;
      const answer = parseSchema(text);
      return { status, answer: typeof answer === 'object' && answer !== null ? (answer as Answer) : undefined };
    } catch (error) {
      const cause = (error as Error).cause as NodeJS.ErrnoException | undefined;
      return cause?.code ?? messageOf(cause ?? error);
    }
  }

  #notARegistry() {
    const remedy = 'Give the URL below which it serves /subjects. For Apicurio that ends in /apis/ccompat/v7.';
    return new ThalwegError('kafka', `${this.#base} does not answer as a schema registry does.`, remedy);
  }
}

const isAvro = ({ schemaType }: Answer) => (schemaType ?? 'AVRO') === 'AVRO';

/** Some registries give the name of a primitive type without its quotes. */
function parseSchema(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return text;
  }
}
