// The one sentence on how the application is doing. The worst news comes first.
import { OUT_OF_REACH } from '../../engine/inspect/probe.ts';
import { roughly } from './cells.ts';
import type { Member } from './members.ts';
import { sum } from './rates.ts';

/** A lag that takes less time than this to read is no news, and nor is one of fewer records. */
const NO_BACKLOG = { seconds: 2, records: 100 };

export interface Health {
  readonly level: 'good' | 'warn' | 'bad';
  readonly sentence: string;
}

const figure = (count: number) => Math.round(count).toLocaleString('en');

function trouble(members: readonly Member[]): Health | undefined {
  const nameOf = ({ self, address }: Member) => (self ? 'This instance' : `The instance ${address}`);
  const cutOff = members.filter(({ status }) => status?.unready === OUT_OF_REACH);
  if (cutOff.some(({ self }) => self))
    return { level: 'bad', sentence: 'Kafka is out of reach, so nothing is read or written and the lag is unknown.' };
  if (cutOff.length > 0) return { level: 'bad', sentence: `Kafka is out of reach of ${cutOff[0].address}.` };
  for (const member of members) {
    const { unready, stalled } = member.status ?? {};
    if (unready) return { level: 'warn', sentence: `${nameOf(member)} is not ready: ${unready.replace(/^It/, 'it')}` };
    if (stalled) return { level: 'bad', sentence: `${nameOf(member)} has ended no batch for ${roughly(stalled)}.` };
  }
  return undefined;
}

function pace(members: readonly Member[], lag: number | undefined): [Health['level'], string] {
  const told = members.flatMap(({ status }) => status ?? []);
  const [rate, growth] = [sum(told.map((each) => each.rate)), sum(told.map((each) => each.lagRate))];
  if (lag === undefined) return ['good', ''];
  if (lag <= Math.max(NO_BACKLOG.records, NO_BACKLOG.seconds * rate)) return ['good', ' and keeping up'];
  const behind = `${figure(lag)} records behind`;
  if (told.length < members.length) return ['warn', `, ${behind}`];
  if (rate === 0) return ['warn', `, but ${behind}, and reading none of them`];
  if (growth > 0) return ['warn', `, but ${behind}, and ${figure(growth)} more each second`];
  return ['warn', `, ${behind}${growth < 0 ? `, which will take about ${roughly((-1000 * lag) / growth)}` : ''}`];
}

/** `role` is what a shadow says in place of "Running". */
export function healthOf(members: readonly Member[], lag: number | undefined, role = 'Running'): Health {
  const found = trouble(members);
  if (found) return found;
  const [level, going] = pace(members, lag);
  const start = `${role}${members.length > 1 ? ` on ${members.length} instances` : ''}${going}`;
  const silent = members.find(({ silent }) => silent);
  if (!silent) return { level, sentence: `${start}.` };
  return { level: 'warn', sentence: `${start}; ${silent.address} ${silent.silent}, so its figures are missing.` };
}
