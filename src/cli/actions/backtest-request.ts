// From the flags of `replay` to what a backtest is asked.
import { existsSync } from 'node:fs';
import type { z } from 'zod';
import type { Request } from '../../backtest/backtest.ts';
import type { CompareRequest } from '../../backtest/compare/comparison.ts';
import { readLabels } from '../../backtest/labels/labels-file.ts';
import { parseBudget } from '../../backtest/scoring/budget.ts';
import { foldedInputs } from '../../backtest/trials/folds.ts';
import { gridOf } from '../../backtest/trials/sweep.ts';
import type { Setting } from '../../backtest/trials/trials.ts';
import { ThalwegError } from '../../base/errors.ts';
import { checkOutputs } from '../../connectors/locations.ts';
import { definitionOf, planOf } from '../../dsl/pipeline.ts';
import type { PlanStep } from '../../dsl/plan.ts';
import { loadPipeline, shippedPipelines } from '../../engine/launch/load-pipeline.ts';
import type { Invocation } from '../arguments/invocation.ts';
import { parseParam, parseParams } from '../arguments/params.ts';
import type { ReplayFlags } from '../commands/replay.ts';

const MOST_SETTINGS = 10_000;
const misuse = (problem: string, remedy: string) => new ThalwegError('usage', problem, remedy);

/** A flag that would do nothing is more likely a mistake than a wish. */
function checkFlags(flags: ReplayFlags): void {
  const labels = flags.label ?? flags.labels;
  const needs: [flag: string, given: unknown, other: string, has: unknown][] = [
    ['--fail-on-diff', flags.failOnDiff, '--compare', flags.compare],
    ['--yes', flags.yes, '--repair', flags.repair],
    ['--compare-by', flags.compareBy, '--compare', flags.compare],
    ['--compare-ignore', flags.compareIgnore, '--compare', flags.compare],
    ['--rank-by', flags.rankBy, '--sweep or --compare', flags.sweep ?? flags.compare],
    ['--label-by', flags.labelBy, '--labels', flags.labels],
    ['--each', flags.each, '--label or --labels', labels],
    ['--vus-window', flags.vusWindow, '--label or --labels', labels],
    ['--normal', flags.normal, '--label or --labels', labels],
    ['--plot', flags.plot, '--report', flags.report],
    ['--folds', flags.folds, '--label or --labels', labels],
    ['--sweep with --out or --compare', flags.sweep && (flags.out ?? flags.compare), '--label or --labels', labels],
  ];
  for (const [flag, given, other, has] of needs)
    if (given && !has) throw misuse(`${flag} needs ${other}.`, 'Add that, or leave it out.');
  if (flags.folds === 1) throw misuse('--folds 1 leaves nothing to fit on.', 'Give 2 or more.');
  if (flags.speed && flags.compare) throw misuse('--speed would only slow a comparison down.', 'Leave it out.');
}

function settingsOf({ pipeline, params, plan }: Invocation, sweeps: readonly string[] = []): Setting[] {
  if (sweeps.length === 0) return [{ plan, swept: {} }];
  const definition = definitionOf(pipeline);
  const values = new Map<string, unknown[]>();
  for (const sweep of sweeps) {
    const [, name, list] = /^([^=]+)=(.+)$/s.exec(sweep) ?? [];
    if (name === undefined || values.has(name))
      throw misuse(`--sweep ${sweep} is no new list of values.`, 'Write --sweep KEY=A,B,C, once for each parameter.');
    // A value that is a list itself stands in brackets.
    const texts = list.match(/\[[^\]]*\]|[^,]+/g) ?? [];
    parseParams(definition, [`${name}=${texts[0]}`]);
    values.set(
      name,
      texts.map((text) => parseParam(name, text.trim(), definition.params[name] as z.ZodType)),
    );
  }
  const size = [...values.values()].reduce((product, { length }) => product * length, 1);
  if (size > MOST_SETTINGS) throw misuse(`The sweep has ${size} settings.`, `Keep it to ${MOST_SETTINGS}.`);
  return gridOf(values).map((swept) => ({ swept, plan: planOf(pipeline, { ...params, ...swept }) }));
}

async function compareOf(
  { pipeline, params }: Invocation,
  { compare, compareBy: by, compareIgnore: ignore, repair: repairing }: ReplayFlags,
): Promise<CompareRequest | undefined> {
  if (!compare) return undefined;
  const sets = compare.filter((word) => /^\w+=/.test(word) && !existsSync(word));
  const [place, more] = compare.filter((word) => !sets.includes(word));
  const isPipeline =
    place !== undefined && (/\.[cm]?[jt]s$/.test(place) || (shippedPipelines().includes(place) && !existsSync(place)));
  if (more !== undefined || (place !== undefined && !isPipeline && sets.length > 0)) {
    throw misuse(
      `--compare names several things: ${compare.join(', ')}.`,
      'Give one file or topic, or a pipeline and its KEY=VALUE.',
    );
  }
  const description = compare.join(' ');
  if (place !== undefined && !isPipeline) return { description, against: place, by, ignore, repairing };
  // The other pipeline keeps those of our parameters that it has too.
  const other = isPipeline ? await loadPipeline(place) : pipeline;
  const shared = Object.entries(params).filter(([name]) => Object.hasOwn(definitionOf(other).params, name));
  return {
    description,
    against: planOf(other, { ...Object.fromEntries(shared), ...parseParams(definitionOf(other), sets) }),
    by,
    ignore,
  };
}

/** In a cross-validation the models learn from the input that is scored, unless theirs is bound. */
function inputsForFolds(
  { plan, options: { inputs, brokers } }: Invocation,
  output: string,
  warn: (message: string) => void,
) {
  const { scored, learned } = foldedInputs(plan, output);
  const data = inputs[scored] ?? (brokers && `kafka:${scored}`);
  const apart = learned.find((name) => (inputs[name] ?? data) !== data);
  if (apart)
    warn(
      `"${apart}" and "${scored}" are bound to different data, so each fold only leaves some of both out. Bind just "${scored}" to cross-validate.`,
    );
  return { ...Object.fromEntries(learned.map((name) => [name, data])), ...inputs };
}

/** The inputs behind an output, but for those that only a model learns from. */
function scoredInputs({ plan, main }: Invocation): string[] {
  const found = new Set([plan.outputs.get(main) as PlanStep]);
  for (const step of found) for (const input of step.kind === 'fit' ? [] : step.inputs) found.add(input);
  return [...found].flatMap((step) => (step.kind === 'from' ? step.input.name : []));
}

/** `file` is the one of a folder that the inputs are bound to. */
export async function requestOf(
  invocation: Invocation,
  flags: ReplayFlags,
  warn: (message: string) => void,
  file?: string,
): Promise<Omit<Request, 'history' | 'options'> & { inputs: Invocation['options']['inputs'] }> {
  checkFlags(flags);
  const { options, main: output } = invocation;
  const { label, labels, normal, score = 'score', threshold, plot, timeZone, dateOrder, folds, vusWindow } = flags;
  const places = (bindings: object) => Object.values(bindings).filter((where) => typeof where === 'string');
  if (folds && places(options.outputs).length > 0)
    throw misuse('A cross-validation has no one output to write.', 'Leave --out out.');
  const compare = await compareOf(invocation, flags);
  const read = [...places(options.inputs), ...places([labels, compare?.against])];
  await checkOutputs(read, places([...Object.values(options.outputs), flags.report]));
  const scored = () => places(scoredInputs(invocation).map((name) => options.inputs?.[name]));
  const { incidents, ...truth } =
    labels === undefined
      ? { label, hidden: label, incidents: undefined }
      : await readLabels({ where: labels, by: flags.labelBy, label, normal, file }, scored(), options);
  return {
    settings: settingsOf(invocation, flags.sweep),
    output,
    inputs: folds ? inputsForFolds(invocation, output, warn) : options.inputs,
    reading: { ...truth, normal, vusWindow, score, threshold, plot, times: { timeZone, dateOrder } },
    incidents,
    rankBy: flags.rankBy,
    budget: flags.budget === undefined ? undefined : parseBudget(flags.budget),
    sweep: flags.sweep && (flags.rankBy ?? 'f1'),
    folds,
    compare,
  };
}
