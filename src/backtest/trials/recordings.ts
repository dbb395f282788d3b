// Records a backtest's inputs once for all plans that decode them alike.
import { z } from 'zod';
import { ThalwegError } from '../../base/errors.ts';
import type { InputSpec, Plan } from '../../dsl/plan.ts';
import type { Job } from '../../engine/launch/job.ts';
import { type StartOptions, start } from '../../engine/launch/start.ts';
import { inputsBehind, topologyOf } from '../../engine/plan/topology.ts';
import type { Summary } from '../../engine/runtime/summary.ts';
import { NOWHERE } from '../destinations.ts';
import type { History } from '../history.ts';
import type { RecordedLog, Recorder } from './recording.ts';

/** A plan, and the outputs that will be computed of it. */
export interface Variant {
  readonly plan: Plan;
  readonly outputs: readonly string[];
}

/** The types of a CSV file's columns follow the schema, so a parameter that names a column changes the decoding. */
function decodingOf({ plan, outputs }: Variant): string {
  const shape = (schema?: z.ZodType) => schema && z.toJSONSchema(schema, { io: 'input', unrepresentable: 'any' });
  const describe = ({ name, format, time, schema, key }: InputSpec) => {
    const own = format?.kind === 'codec' ? String(format.codec.decode) : format;
    return [name, own, String(time), shape(schema), shape(key)];
  };
  return JSON.stringify(inputsBehind(plan, outputs).map((name) => describe(plan.inputs.get(name) as InputSpec)));
}

/** The bindings of another plan: those by the same names, or its only input for our only input. */
function bindingsFor({ inputs }: Plan, given: StartOptions['inputs'] = {}): StartOptions['inputs'] {
  const bound = Object.entries(given);
  if (bound.length === 1 && inputs.size === 1) return { [[...inputs.keys()][0]]: bound[0][1] };
  return Object.fromEntries(bound.filter(([name]) => inputs.has(name)));
}

/** For each variant, its recorded inputs. */
export async function recordAll(
  recorder: Recorder,
  history: History,
  variants: readonly Variant[],
  options: StartOptions,
) {
  const decodings = variants.map(decodingOf);
  const recordings = new Map<string, ReadonlyMap<string, RecordedLog>>();
  for (const decoding of new Set(decodings)) {
    const once = [...history.logs.values()].find((log) => !log.resumable);
    if (once) {
      const problem = `These runs decode their input in different ways, but ${once.description} can't be read twice.`;
      throw new ThalwegError('usage', problem, 'Read from a file or a topic.');
    }
    const alike = variants.filter((_, index) => decodings[index] === decoding);
    const runner = (job: Job) =>
      history.open(job, async (opened, range) => {
        const timeless = new Set(
          [...opened.logs].flatMap(([name, log]) => (log.stamped || alike[0].plan.inputs.get(name)?.time ? [] : name)),
        );
        const topologies = alike.map(({ plan, outputs }) => topologyOf(plan, { outputs, timeless }));
        recordings.set(decoding, await recorder.record(opened, topologies, range));
        return {} as Summary;
      });
    const [{ plan, outputs }] = alike;
    const bindings = {
      inputs: bindingsFor(plan, options.inputs),
      outputs: Object.fromEntries(outputs.map((name) => [name, NOWHERE])),
    };
    await start('replay', plan, { ...options, ...bindings, runner }).done;
  }
  return decodings.map((decoding) => recordings.get(decoding) as ReadonlyMap<string, RecordedLog>);
}
