import { ThalwegError } from '../../base/errors.ts';
import { topicAt } from '../../connectors/schemes.ts';
import type { ReadOptions } from '../../formats/settings.ts';
import type { Flags } from '../arguments/config.ts';
import { plannedOf } from '../arguments/invocation.ts';

/** How a pipeline's input reads a file: the one that `input` or the target topic names, or its only one. */
export async function readingOf(pipeline: string, target: string, flags: Flags & { input?: string }) {
  const { plan } = await plannedOf(pipeline, flags);
  const inputs = [...plan.inputs.values()];
  const named = plan.inputs.get(flags.input ?? topicAt(target) ?? '');
  const input = named ?? (flags.input === undefined && inputs.length === 1 ? inputs[0] : undefined);
  if (!input) {
    const remedy = `Give --input one of ${inputs.map(({ name }) => name).join(', ')}.`;
    throw new ThalwegError('usage', `It is not clear which input of ${plan.name} the records are for.`, remedy);
  }
  const { name, schema, time, timeFormat } = input;
  if (!schema) {
    const remedy = 'Give it one, such as "thalweg inspect" prints, or leave --schema out.';
    throw new ThalwegError('usage', `The input "${name}" of ${plan.name} has no schema.`, remedy);
  }
  const reading: Partial<ReadOptions> = {
    schema,
    keepsAll: true,
    ...(typeof time === 'string' && { timeField: time }),
  };
  return { reading, timeFormat: timeFormat ?? flags.timeFormat };
}
