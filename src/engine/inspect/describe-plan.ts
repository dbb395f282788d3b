import type { Plan, PlanStep } from '../../dsl/plan.ts';
import { operatorOf } from '../../operators/registry.ts';
import type { Route } from '../../operators/runtime/definition.ts';
import type { Branch, Stage } from '../plan/stages.ts';
import { type Topology, topologyOf } from '../plan/topology.ts';

/** A step as a node of the plan's graph. */
export interface PlanNode {
  readonly id: string;
  /** What it does, as the file says it: `window(tumbling(1m))`. */
  readonly label: string;
  /** The steps that feed it, and how their rows get to it. */
  readonly inputs: readonly { readonly id: string; readonly route: Route }[];
  readonly stateful: boolean;
  readonly outputs: readonly string[];
}

const stepsIn = ({ pipes }: Branch): PlanStep[] => pipes.flatMap(({ step, next }) => [step, ...stepsIn(next)]);

/** The steps that a topology computes, each after its inputs. */
export function graphOf({ plan, stages, outputs }: Topology): PlanNode[] {
  const ends = outputs.map((name) => plan.outputs.get(name) as PlanStep);
  const computed = new Set([...ends, ...stages.flatMap(({ step, root }) => [step, ...stepsIn(root)])]);
  for (const step of computed) for (const input of step.inputs) computed.add(input);
  const headOf = (step: PlanStep): Stage['head'] => stages.find((stage) => stage.step === step)?.head;
  const routeOf = (step: PlanStep, port: number): Route => {
    const routes = headOf(step)?.channels.map(({ route }) => route) ?? [];
    return (operatorOf(step).routes?.(routes) ?? routes)[port] ?? 'forward';
  };
  return plan.steps
    .filter((step) => computed.has(step))
    .map((step) => ({
      id: plan.ids.get(step) as string,
      label: operatorOf(step).label?.(step) ?? step.kind,
      inputs: step.inputs.map((input, port) => ({ id: plan.ids.get(input) as string, route: routeOf(step, port) })),
      stateful: headOf(step)?.signature !== undefined,
      outputs: outputs.filter((_, index) => ends[index] === step),
    }));
}

function asText(nodes: readonly PlanNode[]): string {
  const rows = nodes.map(({ id, label, inputs, stateful, outputs }) => [
    id,
    label + (stateful ? ' [state]' : ''),
    inputs
      .map((input, port) => `${port ? '' : '← '}${input.id}${input.route === 'forward' ? '' : ` (${input.route})`}`)
      .join(', '),
    outputs.length > 0 ? `→ ${outputs.join(', ')}` : '',
  ]);
  const widths = rows[0].map((_, column) => Math.max(...rows.map((row) => row[column].length)));
  return rows
    .map((row) =>
      row
        .map((cell, column) => cell.padEnd(widths[column]))
        .join('  ')
        .trimEnd(),
    )
    .join('\n');
}

function asMermaid(nodes: readonly PlanNode[]): string {
  const quoted = (text: string) => `"${text.replace(/["<>#&`]/g, (character) => `#${character.charCodeAt(0)};`)}"`;
  const nameOf = (id: string) => `s${nodes.findIndex((node) => node.id === id)}`;
  const lines = nodes.flatMap(({ id, label, inputs, stateful, outputs }) => [
    stateful ? `${nameOf(id)}[(${quoted(`${label}: ${id}`)})]` : `${nameOf(id)}[${quoted(label)}]`,
    ...inputs.map(
      (input) => `${nameOf(input.id)} ${input.route === 'forward' ? '-->' : `== ${input.route} ==>`} ${nameOf(id)}`,
    ),
    ...outputs.map((output, index) => `${nameOf(id)} --> ${nameOf(id)}o${index}([${quoted(output)}])`),
  ]);
  return ['flowchart TD', ...lines.map((line) => `  ${line}`)].join('\n');
}

/** A plan's steps, for people. */
export function describePlan(plan: Plan, style: 'text' | 'mermaid' = 'text'): string {
  return (style === 'text' ? asText : asMermaid)(graphOf(topologyOf(plan)));
}
