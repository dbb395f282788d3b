// Model versions in a folder or an object store: PIPELINE/STEP/VERSION.model, and beside them releases.json.

import { ThalwegError } from '../base/errors.ts';
import { type ObjectStore, openStore } from '../connectors/objects/index.ts';
import type { S3Settings } from '../connectors/settings.ts';
import { decodeModelFile, encodeModelFile, type ModelFile } from './model-file.ts';

const RELEASES = 'releases.json';
const RELEASES_FORMAT = 1;
const VERSION = /^[\w-]+$/;

/** The versions of one `fit` step. `name` is `PIPELINE/STEP`. */
export class Model {
  readonly name: string;
  readonly #store: ObjectStore;

  constructor(store: ObjectStore, name: string) {
    this.#store = store;
    this.name = name;
  }

  get location(): string {
    return this.#store.locate(this.name);
  }

  /** Every version that is stored, whether it is released or was rolled back. */
  async versions(): Promise<string[]> {
    const objects = await this.#store.list(`${this.name}/`);
    return objects.flatMap(({ key }) => /([^/]+)\.model$/.exec(key)?.[1] ?? []);
  }

  /** The released versions, oldest first. The last is the one in use. */
  async releases(): Promise<string[]> {
    const bytes = await this.#store.get(`${this.name}/${RELEASES}`);
    if (!bytes) return [];
    let listed: { format?: unknown; versions?: unknown } | undefined;
    try {
      listed = JSON.parse(Buffer.from(bytes).toString());
    } catch {
      // It is refused below.
    }
    const { format, versions } = listed ?? {};
    if (format === RELEASES_FORMAT && Array.isArray(versions) && versions.every((each) => VERSION.test(each)))
      return versions;
    const problem = `${this.#store.locate(`${this.name}/${RELEASES}`)} is damaged, or from a later version of Thalweg.`;
    throw new ThalwegError('model', problem, 'Delete it, and choose a version with "thalweg models rollback VERSION".');
  }

  /** A version, or why it can't be used, as a clause. */
  async read(version: string): Promise<ModelFile | string> {
    const bytes = VERSION.test(version) ? await this.#store.get(`${this.name}/${version}.model`) : undefined;
    const file = bytes ? decodeModelFile(bytes) : 'its file is missing';
    return typeof file === 'string' || file.info.version === version ? file : `its file holds ${file.info.version}`;
  }

  /** The version is whole before the list names it, so no reader finds a part of one. */
  async publish(file: ModelFile): Promise<void> {
    const { version } = file.info;
    const earlier = await this.releases();
    await this.#store.put(`${this.name}/${version}.model`, encodeModelFile(file));
    await this.#release([...earlier.filter((each) => each !== version), version]);
  }

  /** Puts a version in use: the one given, or the one before the present. It deletes nothing. */
  async rollBack(wanted?: string): Promise<string> {
    const releases = await this.releases();
    const version = wanted ?? releases.at(-2);
    if (version === undefined) {
      const remedy = 'Name one of those that "thalweg models list" shows.';
      throw new ThalwegError('model', `${this.name} has no version before the one in use.`, remedy);
    }
    const file = await this.read(version);
    if (typeof file === 'string') {
      const remedy = 'Choose another of those that "thalweg models list" shows.';
      throw new ThalwegError('model', `The version ${version} of ${this.name} can't be used: ${file}.`, remedy);
    }
    await this.#release([
      ...(releases.includes(version) ? releases.slice(0, releases.indexOf(version)) : releases),
      version,
    ]);
    return version;
  }

  async #release(versions: readonly string[]): Promise<void> {
    const text = `${JSON.stringify({ format: RELEASES_FORMAT, versions }, null, 2)}\n`;
    await this.#store.put(`${this.name}/${RELEASES}`, Buffer.from(text));
  }
}

export interface Registry {
  model(pipeline: string, step: string): Model;
  models(): Promise<Model[]>;
}

export async function openRegistry(where: string, settings: { s3?: S3Settings }): Promise<Registry> {
  const store = await openStore(where, settings);
  return {
    model: (pipeline, step) => new Model(store, `${pipeline}/${step}`),
    async models() {
      const names = (await store.list()).flatMap(({ key }) => /^([^/]+\/[^/]+)\/[^/]+\.model$/.exec(key)?.[1] ?? []);
      return [...new Set(names)].map((name) => new Model(store, name));
    },
  };
}
