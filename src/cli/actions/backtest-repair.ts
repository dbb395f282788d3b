// `replay --repair`: compare with a topic, say what differs, ask, and write it.
import type { Backtest } from '../../backtest/backtest.ts';
import { amount, plural } from '../../backtest/figures.ts';
import type { History } from '../../backtest/history.ts';
import { checkCompaction, checkRange, checkTarget, refusal } from '../../backtest/repair/checks.ts';
import { countsOf, dueChanges, openRepair, writeRepair } from '../../backtest/repair/repair.ts';
import { isTopic, topicAt } from '../../connectors/schemes.ts';
import type { PlanStep } from '../../dsl/plan.ts';
import type { Range } from '../../engine/history/range.ts';
import { writeOptionsOf } from '../../engine/launch/job.ts';
import { withKafka } from '../../engine/local/topic-run.ts';
import type { Invocation } from '../arguments/invocation.ts';
import type { ReplayFlags } from '../commands/replay.ts';
import { confirmed } from '../output/confirm.ts';
import { tell } from '../output/terminal.ts';
import type { Attended } from './execute.ts';

function topicOf({ options }: Invocation, { compare = [], from, to }: ReplayFlags): string {
  const topic = compare.length === 1 ? topicAt(compare[0]) : undefined;
  if (topic === undefined || !options.brokers)
    throw refusal('no topic is named.', 'Add --compare kafka:TOPIC and --brokers.');
  if (!Object.values(options.inputs).every(isTopic) && (from === undefined || to === undefined)) {
    throw refusal(
      'files may hold only a part of history, and every row beyond them would be removed.',
      'Give --from and --to.',
    );
  }
  return topic;
}

/** `compare` runs the replay and shows its differences. */
export async function repair(
  invocation: Invocation,
  flags: ReplayFlags,
  history: History,
  { options }: Attended,
  compare: () => Promise<Backtest>,
): Promise<void> {
  const { plan, main } = invocation;
  const target = {
    app: options.app ?? plan.name,
    topic: topicOf(invocation, flags),
    step: plan.outputs.get(main) as PlanStep,
  };
  await withKafka({ settings: options, log: options.log }, async (kafka) => {
    await checkTarget(kafka, target, flags.from !== undefined || flags.to !== undefined);
    const writer = await openRepair(kafka, target);
    const { compared: all, gaps } = await compare();
    const compared = all && { ...all, changes: dueChanges(all.changes) };
    const open = all?.changes.filter(({ is }) => is?.open).length;
    if (open) tell(`The application has not closed ${plural(open, 'row')} of those yet, so a repair leaves them.`);
    if (!compared?.changes.length) return tell(`There is nothing to repair in ${target.topic}.`);
    if (gaps.length > 0)
      throw refusal(`the replay may be what is wrong. ${gaps[0]}`, 'Mend that, or start the range later.');
    checkRange(history.range as Range);
    await checkCompaction(kafka, target, compared);

    const { added, changed, removed } = countsOf(compared.changes);
    const what = `${plural(changed, 'corrected row')}, ${amount(added)} that ${added === 1 ? 'was' : 'were'} missing, and ${plural(removed, 'tombstone')}`;
    tell(`A repair writes to ${target.topic}: ${what}.`);
    if (!flags.yes && !(await confirmed('Write them?')))
      throw refusal('it was not confirmed.', 'To write them, add --yes.');
    options.signal.throwIfAborted();
    await writeRepair(kafka, writer, target, compared, writeOptionsOf(plan, main, options));
    tell(`Repaired ${plural(compared.changes.length, 'row')} of ${target.topic}.`);
  });
}
