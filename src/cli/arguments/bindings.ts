import { existsSync } from 'node:fs';
import { ThalwegError } from '../../base/errors.ts';
import { didYouMean } from '../../base/nearest.ts';

const NAMED = /^([\p{L}\p{N}_][\p{L}\p{N}_.-]*)=(.*)$/su;

export interface Bindable {
  readonly flag: '--in' | '--out' | '--history';
  readonly pipeline: string;
  readonly names: readonly string[];
  /** What a binding without `NAME=` binds. */
  readonly unnamed: string | undefined;
}

/** The values of `--in`, `--out` or `--history`, by name. */
export function parseBindings(values: readonly string[] | undefined, bindable: Bindable): Map<string, string> {
  const { flag, pipeline, names, unnamed } = bindable;
  const noun = flag === '--out' ? 'output' : 'input';
  const known = `Its ${noun}s are ${names.join(', ')}.`;
  const bound = new Map<string, string>();
  for (const value of values ?? []) {
    const match = NAMED.exec(value);
    // A path may hold "=" too, as in day=2024-03-01/events.csv.
    const isNamed = match && (names.includes(match[1]) || !existsSync(value.split('/')[0]));
    const [name, where] = isNamed ? [match[1], match[2]] : [unnamed, value];
    if (name === undefined) {
      throw new ThalwegError(
        'usage',
        `${flag} ${value} does not say which ${noun} of ${pipeline} it binds.`,
        `Write ${flag} NAME=${value}. ${known}`,
      );
    }
    if (!names.includes(name)) {
      throw new ThalwegError('usage', `${pipeline} has no ${noun} "${name}".`, didYouMean(name, names) + known);
    }
    if (where === '')
      throw new ThalwegError('usage', `${flag} binds "${name}" to nothing.`, `Write ${flag} ${name}=WHERE.`);
    if (bound.has(name)) {
      const remedy =
        noun === 'input'
          ? "To read several files, give their folder or a glob in quotes: 'data/*.csv'."
          : `Write ${flag} NAME=WHERE for the others. ${known}`;
      throw new ThalwegError('usage', `The ${noun} "${name}" is bound twice.`, remedy);
    }
    bound.set(name, where);
  }
  return bound;
}
