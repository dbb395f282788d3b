import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import type { Command, Option } from 'commander';
import { messageOf, preview, ThalwegError } from '../../base/errors.ts';
import { didYouMean } from '../../base/nearest.ts';
import type { Config } from '../../engine/launch/config.ts';

/** A command's options, with the config file's settings under them. */
export type Flags = Config & {
  set?: string[];
  in?: string[];
  out?: string[];
  demo?: boolean;
  table?: boolean;
  s3Endpoint?: string;
  config?: string;
  verbose?: boolean;
  /** Whether `--brokers` itself was given, rather than a variable or the config file. */
  brokersAsked?: boolean;
};

const DEFAULT_FILES = ['ts', 'mts', 'js', 'mjs'].map((extension) => `thalweg.config.${extension}`);
const OBJECTS = ['sasl', 'schemaRegistryAuth', 's3', 'params', 'inputs', 'outputs'];
const ONLY_FLAGS = [
  'set',
  'in',
  'out',
  'config',
  'demo',
  'yes',
  'watch',
  'dryRun',
  'only',
  'sweep',
  'rebuild',
  'compare',
  'ends',
  'at',
  'nth',
  'row',
  'record',
  'saveTest',
];
/** In the config file these are a replay's range, which must not move where an application starts. */
const RANGE = ['from', 'warmup'];
const VARIABLES = { brokers: 'KAFKA_BROKERS', schemaRegistry: 'SCHEMA_REGISTRY_URL' };

const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

async function readConfig(given: string | undefined): Promise<[file: string, Record<string, unknown>]> {
  const file = given ?? DEFAULT_FILES.find((each) => existsSync(each));
  if (file === undefined) return ['', {}];
  if (!existsSync(file)) throw new ThalwegError('usage', `There is no file ${file}.`, 'Check the path of --config.');
  const { importUserModule } = await import('../../engine/launch/user-module.ts');
  const exports = await importUserModule(resolve(file));
  const config = exports?.default ?? exports;
  if (isObject(config)) return [file, config];
  throw new ThalwegError(
    'usage',
    `${file} exports no settings.`,
    "Write: export default { brokers: 'localhost:9092' }.",
  );
}

/** A setting passes the checks of its flag. Only a plain value is ever shown: an object may hold a secret. */
function checked(file: string, name: string, value: unknown, option: Option | undefined): unknown {
  const refuse = (remedy: string) => {
    const shown = typeof value === 'object' || !option ? 'of the wrong kind' : preview(value);
    return new ThalwegError('usage', `In ${file}, "${name}" is ${shown}.`, remedy);
  };
  if (!option || name === 'history' || (name === 'ssl' && isObject(value))) {
    if (isObject(value)) return value;
    throw refuse('Give an object.');
  }
  if (typeof value === 'boolean' && !option.required) return value;
  if (option.isBoolean()) throw refuse('Give true or false.');
  if (!['string', 'number'].includes(typeof value) && !Array.isArray(value)) throw refuse('Give text or a number.');
  if (Array.isArray(value) && ['brokers', 'columns'].includes(name)) return value.map(String);
  try {
    return option.parseArg ? option.parseArg(String(value), undefined) : String(value);
  } catch (error) {
    throw refuse(messageOf(error));
  }
}

/** Fills what a command's flags leave open from the environment, and then from the config file. */
export async function applyConfig(program: Command, command: Command): Promise<void> {
  const isOpen = (name: string) => [undefined, 'default'].includes(command.getOptionValueSource(name));
  command.setOptionValue('brokersAsked', !isOpen('brokers'));
  for (const [name, variable] of Object.entries(VARIABLES)) {
    if (isOpen(name) && process.env[variable]) command.setOptionValueWithSource(name, process.env[variable], 'env');
  }

  const [file, config] = await readConfig(command.opts().config);
  const options = [command, ...program.commands].flatMap((each) => each.options);
  const names = [...OBJECTS, ...options.map((option) => option.attributeName())].filter((n) => !ONLY_FLAGS.includes(n));
  for (const [name, value] of Object.entries(config)) {
    if (!names.includes(name)) {
      const remedy = `${didYouMean(name, names)}Settings are named as the flags are: batchSize for --batch-size.`;
      throw new ThalwegError('usage', `In ${file}, "${name}" is no setting.`, remedy);
    }
    if (value === undefined) continue;
    const option = options.find((each) => each.attributeName() === name);
    const setting = checked(file, name, value, option);
    // One file serves every command, and each takes what it has a flag for. A bare --ssl keeps the file's certificates.
    const applies =
      (!option || command.options.includes(option)) && !(command.name() === 'run' && RANGE.includes(name));
    if (applies && (isOpen(name) || (name === 'ssl' && setting)))
      command.setOptionValueWithSource(name, setting, 'config');
  }
}

/** The settings among a command's options. */
export function settingsOf<Own extends Flags>(flags: Own): Omit<Own, 'in' | 'out' | 'set'> {
  const {
    set,
    in: _in,
    out,
    demo,
    table,
    s3Endpoint,
    config,
    verbose,
    brokersAsked,
    ui,
    uiHost,
    logFormat,
    ...settings
  } = flags;
  return (s3Endpoint ? { ...settings, s3: { ...flags.s3, endpoint: s3Endpoint } } : settings) as Own;
}
