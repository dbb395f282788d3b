// A chart is an SVG that stretches to any width, with its labels in HTML around it, so that they keep their size.
import { type Content, type Html, html } from './html.ts';

/** Both axes of the SVG run from 0 to this. */
export const SIDE = 1000;

export interface Axis {
  /** From a value to a place between 0 and SIDE. */
  at(value: number): number;
  readonly ticks: readonly (readonly [value: number, label: string])[];
}

const COMPACT = new Intl.NumberFormat('en', { notation: 'compact', maximumSignificantDigits: 4 });
export const compact = (value: number): string =>
  value !== 0 && (Math.abs(value) < 1e-3 || Math.abs(value) >= 1e15) ? value.toExponential(1) : COMPACT.format(value);

export function rangeOf(values: Iterable<number>): [number, number] {
  let [low, high] = [Infinity, -Infinity];
  for (const value of values) if (Number.isFinite(value)) [low, high] = [Math.min(low, value), Math.max(high, value)];
  if (low > high) return [0, 1];
  const room = Math.max(1, Math.abs(low) / 100);
  return low < high ? [low, high] : [low - room, high + room];
}

function axis([low, high]: readonly number[], step: number, label: (value: number) => string): Axis {
  const first = Math.ceil(low / step - 1e-9);
  const ticks = Array.from(
    { length: Math.min(8, Math.floor(high / step + 1e-9) - first + 1) },
    (_, index) => (first + index) * step + 0,
  );
  return {
    at: (value) => Math.round(10 * SIDE * Math.min(1, Math.max(0, (value - low) / (high - low)))) / 10,
    ticks: ticks.map((tick) => [tick, label(tick)]),
  };
}

export function numberAxis(range: readonly number[]): Axis {
  const rough = (range[1] - range[0]) / 5;
  const power = 10 ** Math.floor(Math.log10(rough));
  return axis(range, power * ([1, 2, 5].find((each) => each * power >= rough) ?? 10), compact);
}

export const path = (kind: string, commands: readonly string[]): Content =>
  commands.length > 0 && html`<path class="${kind}" d="${commands.join('')}"/>`;

/** The marks' y runs upwards. */
export function chart(description: string, x: Axis, y: Axis, ...marks: Content[]): Html {
  const labels = ({ ticks, at }: Axis, side: string) =>
    ticks.map(([value, label]) => html`<span style="${side}:${at(value) / 10}%">${label}</span>`);
  const grid = path(
    'grid',
    y.ticks.map(([value]) => `M0 ${y.at(value)}H${SIDE}`),
  );
  return html`<div class="chart"><div class="y">${labels(y, 'bottom')}</div>
<svg viewBox="0 0 ${SIDE} ${SIDE}" preserveAspectRatio="none" role="img" aria-label="${description}">
<g transform="matrix(1 0 0 -1 0 ${SIDE})">${grid}${marks}</g></svg><div class="x">${labels(x, 'left')}</div></div>`;
}

export const legend = (...entries: (false | undefined | readonly [kind: string, meaning: string])[]): Html =>
  html`<p class="legend">${entries.map((entry) => entry && html`<span><i class="${entry[0]}"></i>${entry[1]}</span>`)}</p>`;
