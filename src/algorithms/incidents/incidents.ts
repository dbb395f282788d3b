// Groups the verdicts of any detector into incidents, so that one fault is one notification and not hundreds.
import { z } from 'zod';
import { type Duration, duration } from '../../base/duration.ts';
import { preview, ThalwegError } from '../../base/errors.ts';
import type { Key } from '../../base/values.ts';
import type { StatefulLogic, Step } from '../../dsl/stream.ts';
import { checkedOptions } from '../checked-options.ts';

/** The options of `incidents`, as parameters for a pipeline. */
export const incidentParams = {
  cooldown: duration().optional().describe('An incident resolves after this long without an alert'),
  cooldownRecords: z
    .int()
    .positive()
    .default(30)
    .describe('Without a cooldown or a time, it resolves after this many ordinary verdicts in a row'),
  budget: z.int().positive().optional().describe('The most incidents that a key may open in budgetPeriod'),
  budgetPeriod: duration('1d').describe('The time that the budget is for'),
};

/** What `incidents` reads of a verdict. Only `anomaly` is needed. */
export interface IncidentVerdict {
  anomaly: boolean;
  score?: number | null;
  /** No new alert, but the last one's cause is still there. It keeps an incident open, and opens none. */
  ongoing?: boolean;
  /** Why the detector cannot see. It counts as an alert. */
  blind?: string;
  reason?: string | null;
  because?: readonly string[];
}

/** One change of an incident. All its rows have the same `id`. */
export interface Incident<V = unknown, K = Key | undefined> {
  id: string;
  key: K;
  status: 'open' | 'update' | 'resolved';
  /** The event time of this change, of the first alert, and of the last verdict that kept the incident open. */
  time: number;
  start: number;
  end: number;
  /** How many alerts it holds so far. */
  alerts: number;
  /** The highest score, and its time. */
  peak: number | null;
  peakTime: number;
  /** The latest `reason` that a verdict gave, or else why the detector is `blind`, or the peak's `because`. */
  reason: string | null;
  /** How many incidents of this key the budget has held back since the last one that opened. */
  suppressed: number;
  /** The verdict at the peak. */
  verdict: V;
}

interface Current<V> {
  serial: number;
  start: number;
  end: number;
  alerts: number;
  peakTime: number;
  verdict: V;
  reason: string | null;
  /** What the latest verdict that kept it open said of this. */
  blind?: string | null;
  /** How many verdicts have kept it open, and how many ordinary ones have come since the last of those. */
  length: number;
  calm: number;
  /** `length`, the peak and the reason when the last row went out. Null while the budget holds it back. */
  reported: { length: number; peak: number | null; reason: string | null } | null;
}

interface State<V> {
  count: number;
  current: Current<V> | null;
  /** When the incidents opened that still count against the budget. */
  opened: number[];
  suppressed: number;
}

const peakOf = ({ verdict }: Current<IncidentVerdict>): number | null => verdict.score ?? null;

const isAbove = (score: number | null | undefined, other: number | null) => (score ?? -Infinity) > (other ?? -Infinity);

const reasonOf = ({ reason, blind, verdict }: Current<IncidentVerdict>): string | null =>
  reason ?? blind ?? (verdict.because?.join('; ') || verdict.blind) ?? null;

function rowOf<V extends IncidentVerdict, K>(
  status: Incident['status'],
  current: Current<V>,
  { key, time, state }: Step<State<V>, K>,
): Incident<V, K> {
  const { serial, start, end, alerts, peakTime, verdict } = current;
  const id = `${Array.isArray(key) ? JSON.stringify(key.map(String)) : (key ?? '')}@${start}#${serial}`;
  const [peak, reason, { suppressed }] = [peakOf(current), reasonOf(current), state];
  current.reported = { length: current.length, peak, reason };
  return { id, key, status, time, start, end, alerts, peak, peakTime, reason, suppressed, verdict };
}

function resolve<V extends IncidentVerdict, K>(current: Current<V>, step: Step<State<V>, K>): Incident<V, K>[] {
  const rows = current.reported ? [rowOf('resolved', current, step)] : [];
  step.state.suppressed = current.reported ? 0 : step.state.suppressed + 1;
  step.state.current = null;
  return rows;
}

function notAVerdict(value: unknown): ThalwegError {
  const problem = `incidents() got ${preview(value)}, whose "anomaly" is neither true nor false.`;
  return new ThalwegError('pipeline', problem, 'Give it the verdicts of detect() or apply(), or add that field.');
}

/**
 * For `stateful`: turns each key's verdicts into incidents. The first alert opens one. It is updated at a new reason or a
 * peak that is half as high again, but only once it has doubled in length since its last row, so that n alerts give about log₂ n rows at most. It
 * resolves after the cooldown. An incident beyond the budget opens at a later alert of its own, if there is room by then.
 *
 * @example readings.detect(metricAnomalies()).stateful(incidents({ cooldown: '30m', budget: 5 }), { name: 'incidents' })
 */
export function incidents<V extends IncidentVerdict, K>(
  options: { cooldown?: Duration; cooldownRecords?: number; budget?: number; budgetPeriod?: Duration } = {},
): StatefulLogic<V, K, unknown, Incident<V, K>> {
  const { cooldown, cooldownRecords, budget, budgetPeriod } = checkedOptions('incidents', incidentParams, options);

  /** Whether an incident may open now. If so, it is charged to the budget. */
  function spend(state: State<V>, time: number): boolean {
    if (budget === undefined) return true;
    state.opened = state.opened.filter((at) => time - at < budgetPeriod);
    if (state.opened.length >= budget) return false;
    state.opened.push(time);
    return true;
  }

  /** An incident has one timer at a time, which moves on if alerts have come since it was set. */
  function awaitCooldown({ end }: Current<V>, step: Step<State<V>, K>): void {
    if (cooldown !== undefined && cooldown < Infinity) step.setTimer(end + cooldown);
  }

  const logic: StatefulLogic<V, K, State<V>, Incident<V, K>> = {
    initial: () => ({ count: 0, current: null, opened: [], suppressed: 0 }),

    onRecord(verdict, step) {
      if (typeof verdict?.anomaly !== 'boolean') throw notAVerdict(verdict);
      const { state, time } = step;
      const alert = verdict.anomaly || verdict.blind !== undefined;
      if (!alert && !(verdict.ongoing && state.current)) {
        // Records without a time all have the time 0, so no cooldown would ever pass between them.
        const counted = cooldown === undefined || time === 0;
        return state.current && counted && ++state.current.calm >= cooldownRecords ? resolve(state.current, step) : [];
      }

      if (!state.current) {
        const counts = { serial: ++state.count, alerts: 0, length: 0, calm: 0 };
        state.current = { ...counts, start: time, end: time, peakTime: time, verdict, reason: null, reported: null };
        awaitCooldown(state.current, step);
      }
      const { current } = state;
      Object.assign(current, {
        end: time,
        calm: 0,
        length: current.length + 1,
        alerts: current.alerts + Number(alert),
      });
      if (isAbove(verdict.score, peakOf(current))) Object.assign(current, { verdict, peakTime: time });

      current.reason = verdict.reason ?? current.reason;
      current.blind = verdict.blind ?? null;

      const { reported } = current;
      if (!reported) return alert && spend(state, time) ? [rowOf('open', current, step)] : [];
      const isNews =
        isAbove(peakOf(current), reported.peak && reported.peak + Math.abs(reported.peak) / 2) ||
        reasonOf(current) !== reported.reason;
      return isNews && current.length >= 2 * reported.length ? [rowOf('update', current, step)] : [];
    },

    onTimer(step) {
      const { current } = step.state;
      if (!current || cooldown === undefined) return [];
      if (step.time >= current.end + cooldown) return resolve(current, step);
      awaitCooldown(current, step);
      return [];
    },
  };
  return logic as StatefulLogic<V, K, unknown, Incident<V, K>>;
}
