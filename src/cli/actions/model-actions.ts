// What the command `models` does.

import { readFile } from 'node:fs/promises';
import { basename } from 'node:path';
import { ThalwegError } from '../../base/errors.ts';
import { fileError } from '../../connectors/files/file-errors.ts';
import { ONNX, onnxVersionOf, openSession } from '../../models/onnx/session.ts';
import { type Model, openRegistry, type Registry } from '../../models/registry.ts';
import { settingsOf } from '../arguments/config.ts';
import type { ModelFlags } from '../commands/models.ts';
import { aligned, figure, print } from '../output/terminal.ts';

function registryOf(flags: ModelFlags): Promise<Registry> {
  if (flags.models === undefined)
    throw new ThalwegError('usage', 'No place of models is named.', 'Add --models FOLDER.');
  return openRegistry(flags.models, settingsOf(flags));
}

export async function modelsOf(flags: ModelFlags): Promise<Model[]> {
  const { models: where, model: wanted } = flags;
  const all = await (await registryOf(flags)).models();
  const chosen = all.filter(({ name }) => wanted === undefined || name === wanted || name.startsWith(`${wanted}/`));
  if (chosen.length > 0) return chosen;
  const remedy =
    all.length > 0 ? `It holds ${all.map(({ name }) => name).join(', ')}.` : 'Publish one with "thalweg train".';
  throw new ThalwegError('model', `${where} holds no model${wanted ? ` ${wanted}` : ''}.`, remedy);
}

async function theOne(models: readonly Model[], version: string | undefined): Promise<Model> {
  const having: Model[] = [];
  for (const model of models)
    if (version === undefined || (await model.versions()).includes(version)) having.push(model);
  if (having.length === 1) return having[0];
  if (having.length === 0)
    throw new ThalwegError('usage', `There is no version ${version}.`, 'See "thalweg models list".');
  const names = having.map(({ name }) => name);
  throw new ThalwegError(
    'usage',
    `There are several models: ${names.join(', ')}.`,
    `Choose one, as in --model ${names[0]}.`,
  );
}

async function describe(model: Model, version: string, releases: readonly string[]) {
  const file = await model.read(version);
  const standing = version === releases.at(-1) ? 'in use' : releases.includes(version) ? 'earlier' : 'rolled back';
  if (typeof file === 'string') return { model: model.name, version, status: 'damaged', problem: file };
  return { model: model.name, ...file.info, status: standing, bytes: file.data.length };
}

export async function list(
  models: readonly Model[],
  _version: string | undefined,
  { json }: ModelFlags,
): Promise<void> {
  const rows: Awaited<ReturnType<typeof describe>>[] = [];
  for (const model of models) {
    const releases = await model.releases();
    for (const version of new Set([...releases, ...(await model.versions())]))
      rows.push(await describe(model, version, releases));
  }
  if (json) return print(JSON.stringify(rows));
  const cells = rows.map((row) => [
    row.model,
    row.version,
    row.status,
    ...('trainedAt' in row
      ? [new Date(row.trainedAt).toISOString().replace(/\.\d+/, ''), figure(row.bytes)]
      : [row.problem]),
  ]);
  print(aligned([['model', 'version', 'status', 'trained', 'bytes'], ...cells]).join('\n'));
}

export async function show(models: readonly Model[], version: string | undefined): Promise<void> {
  const model = await theOne(models, version);
  const releases = await model.releases();
  const shown = version ?? releases.at(-1);
  if (shown === undefined) throw new ThalwegError('model', `No version of ${model.name} is in use.`, 'Name one.');
  print(JSON.stringify(await describe(model, shown, releases), null, 2));
}

export async function rollback(models: readonly Model[], version: string | undefined): Promise<void> {
  const model = await theOne(models, version);
  print(`${model.name} is now at ${await model.rollBack(version)}. Running pipelines take it up within seconds.`);
}

export async function publish(file: string | undefined, flags: ModelFlags): Promise<void> {
  const [, pipeline, name] = /^(\w[^/\\]*)\/(\w[\w.-]*)$/.exec(flags.model ?? '') ?? [];
  if (file === undefined || name === undefined) {
    const remedy =
      'Write "thalweg models publish FILE.onnx --model PIPELINE/NAME", with the name that onnx() is given.';
    throw new ThalwegError('usage', 'Publishing needs a file, and the name of its model.', remedy);
  }
  const model = (await registryOf(flags)).model(pipeline, name);
  const data = await readFile(file).catch((error) => Promise.reject(fileError('input', file, error)));
  const session = await openSession(data);
  if (typeof session === 'string') {
    throw new ThalwegError('model', `${file} is not published: ${session}.`, 'Export the model as one ONNX file.');
  }
  const version = onnxVersionOf(data);
  const params = { file: basename(file), inputs: session.inputs };
  const info = { version, layout: ONNX.format, perKey: false, keys: 1, trainedAt: Date.now(), params, read: {} };
  await model.publish({ info, data });
  print(`Published ${model.name} ${version}`);
}
