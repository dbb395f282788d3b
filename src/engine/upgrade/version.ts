// Tells which generation of an application a pipeline file and its settings stand for.
import { definitionOf, type Pipeline } from '../../dsl/pipeline.ts';
import type { InputSpec } from '../../dsl/plan.ts';
import { fingerprint } from '../../state/fingerprint.ts';
import type { Job } from '../launch/job.ts';
import { textsOf } from '../launch/load-pipeline.ts';
import { codeOf, type StoredSteps, stepsOf } from '../plan/edits.ts';

/** It is a stored format. */
export interface Version {
  /** A hash of the stateful steps' ids, signatures and versions. */
  readonly steps: string;
  /** A hash of the file with its imports, its parameters and its input topics. The first formats of state have none. */
  readonly code?: string;
  readonly lanes?: number;
  /** The steps that `--rebuild` named. */
  readonly rebuild?: readonly string[];
}

const hashOf = (data: unknown): string => fingerprint(data).slice(0, 12);

export const hashOfSteps = (steps: StoredSteps): string =>
  hashOf(
    steps
      .map(([id, signature, details]) =>
        [id, signature, ...Object.values(details?.versions ?? {}).map(({ version }) => version)].join(' '),
      )
      .sort(),
  );

export function versionOf({ topology, recipe, settings, inputTopics }: Job): Version {
  const { origin, outputs } = topology.plan;
  const file = recipe && (textsOf(origin.pipeline as Pipeline)?.join('\0') ?? false);
  const flow = String(definitionOf(origin.pipeline as Pipeline).flow);
  const code = hashOf([file, flow, [...outputs.values()].map(codeOf), origin.params, [...inputTopics].sort()]);
  return { steps: hashOfSteps(stepsOf(topology)), code, lanes: settings.lanes, rebuild: settings.rebuild };
}

/** Hashes of what gives an input's records their times, and of what decides how long steps wait for them. They are stored. */
export function timingOf({ topology }: Job, name: string): { time: string; wait: string } {
  const { time, timeFormat, grace, order } = topology.plan.inputs.get(name) as InputSpec;
  const hashAll = (...parts: unknown[]) => hashOf(parts.map(String));
  return { time: hashAll(time, timeFormat), wait: hashAll(grace, order === 'arrival', topology.inPlace.has(name)) };
}

/** Whether a run that asks for `wanted` gets it from `stored`. What either leaves open counts as the same. */
export function isVersion(stored: Version, wanted: Version): boolean {
  const agree = <T>(a: T | undefined, b: T | undefined) => a === undefined || b === undefined || a === b;
  const rebuilt = (wanted.rebuild ?? []).every((step) => stored.rebuild?.includes(step));
  return (
    stored.steps === wanted.steps && agree(stored.code, wanted.code) && agree(stored.lanes, wanted.lanes) && rebuilt
  );
}
