import { planOf } from '../../dsl/pipeline.ts';
import { type Topology, type TopologyOptions, topologyOf } from '../plan/topology.ts';
import { loadPipeline } from './load-pipeline.ts';
import type { Settings } from './settings.ts';

/** What another thread needs to build the same topology. */
export interface Recipe {
  /** A shipped pipeline's name, or a file's whole path. */
  readonly source: string;
  readonly params: Readonly<Record<string, unknown>> | undefined;
  readonly topology: TopologyOptions;
  /** Only the half that fits the models. */
  readonly training?: boolean;
  /** Only the half that runs on published models; with `watch`, on each new release. */
  readonly published?: Pick<Settings, 'models' | 's3'> & { watch: boolean };
}

/** `until` ends the watch for new models. */
export async function topologyFrom(
  { source, params, topology, training, published }: Recipe,
  until: AbortSignal,
): Promise<Topology> {
  let plan = planOf(await loadPipeline(source), params);
  if (training) plan = (await import('../models/plans.ts')).trainingPlan(plan);
  if (published) {
    const { serve } = await import('../models/published.ts');
    ({ plan } = await serve(plan, published, () => {}, published.watch ? until : undefined));
  }
  return topologyOf(plan, topology);
}
