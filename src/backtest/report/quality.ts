// The charts of how good the scores are.
import { rankedBy } from '../scoring/metrics.ts';
import { has, type Scores } from '../scoring/scores.ts';
import { chart, compact, legend, numberAxis, path, rangeOf, SIDE } from './chart.ts';
import { type Content, section } from './html.ts';

const BINS = 40;
const WINDOWS = 20;
const UNIT = numberAxis([0, 1]);

const box = (left: number, right: number, top: number) => `M${left} 0H${right}V${top}H${left}z`;

/** Each class by its own share, or the rare one would not show. */
export function distributionSection({ score, label }: Scores): Content {
  if (!has(score)) return undefined;
  const [low, high] = rangeOf(score);
  const classes = [0, 1].map((kind) => {
    const [counts, own] = [
      new Array<number>(BINS).fill(0),
      score.filter((each, row) => (label[row] || 0) === kind && !Number.isNaN(each)),
    ];
    for (const each of own) counts[Math.max(0, Math.min(BINS - 1, Math.floor((BINS * (each - low)) / (high - low))))]++;
    return counts.map((count) => (100 * count) / (own.length || 1));
  });
  const percent = numberAxis([0, Math.max(...classes.flat())]);
  const y = { ...percent, ticks: percent.ticks.map(([value]) => [value, `${compact(value)}%`] as const) };
  const bars = (kind: string, shares: number[]) =>
    path(
      kind,
      shares.flatMap((each, bin) =>
        each > 0 ? box((bin * SIDE) / BINS + 1, ((bin + 1) * SIDE) / BINS - 1, Math.max(y.at(each), 8)) : [],
      ),
    );
  return section(
    'Distribution of scores',
    legend(['bars', has(label) ? 'ordinary rows' : 'all rows'], has(label) && ['rare', 'rows in incidents']),
    chart('The share of rows by score', numberAxis([low, high]), y, bars('bars', classes[0]), bars('rare', classes[1])),
  );
}

export function precisionRecallSection(scores: Scores): Content {
  const [score, { label, alert }] = [rankedBy(scores), scores];
  const [positives, negatives] = [1, 0].map((kind) =>
    score
      .filter((_, row) => label[row] === kind)
      .map((each) => (Number.isNaN(each) ? -Infinity : each))
      .sort()
      .reverse(),
  );
  if (positives.length === 0 || negatives.length === 0) return undefined;
  const steps: string[] = [];
  for (let [found, wrong, drawn] = [0, 0, -1]; found < positives.length; ) {
    const threshold = positives[found];
    while (positives[found] === threshold) found++;
    while (negatives[wrong] >= threshold) wrong++;
    const [x, y] = [Math.round(UNIT.at(found / positives.length)), UNIT.at(found / (found + wrong))];
    if (x > drawn) steps.push(drawn < 0 ? `M0 ${y}H${x}` : `V${y}H${x}`);
    drawn = x;
  }
  const alerts = label.filter((_, row) => alert[row] === 1);
  const caught = alerts.filter((each) => each === 1).length;
  const here = alerts.length > 0 ? [`M${UNIT.at(caught / positives.length)} ${UNIT.at(caught / alerts.length)}h0`] : [];
  const chance = `M0 ${UNIT.at(positives.length / label.length)}H${SIDE}`;
  return section(
    'Precision against recall',
    legend(['line', 'every threshold'], here.length > 0 && ['alert', 'as it is set'], ['rule', 'random']),
    chart(
      'Precision, upwards, against recall',
      UNIT,
      UNIT,
      path('rule', [chance]),
      path('line', steps),
      path('alert', here),
    ),
  );
}

export interface WindowAccuracy {
  accuracy: number;
  /** That of always answering with the majority. */
  baselineAccuracy: number;
}

/** The rows in equal parts, in order of time. */
export function accuracyByWindow({ label, alert }: Scores): WindowAccuracy[] {
  const count = has(label) ? Math.min(WINDOWS, label.length) : 0;
  return Array.from({ length: count }, (_, window) => {
    const [first, end] = [window, window + 1].map((edge) => Math.floor((edge * label.length) / count));
    const own = label.subarray(first, end);
    const share = (test: (each: number, place: number) => boolean) => own.filter(test).length / own.length;
    const positive = share((each) => each === 1);
    return {
      accuracy: share((each, place) => each === (alert[first + place] || 0)),
      baselineAccuracy: Math.max(positive, 1 - positive),
    };
  });
}

export function accuracySection(windows: readonly WindowAccuracy[]): Content {
  if (windows.length === 0) return undefined;
  const least = Math.min(...windows.flatMap(({ accuracy, baselineAccuracy }) => [accuracy, baselineAccuracy]));
  const [x, y] = [numberAxis([0.5, windows.length + 0.5]), numberAxis([Math.max(0, least - 0.02), 1])];
  const line = (figure: keyof WindowAccuracy) =>
    windows.map((each, index) => `${index ? 'L' : 'M'}${x.at(index + 1)} ${y.at(each[figure])}`);
  const dots = line('accuracy').map((step) => `M${step.slice(1)}h0`);
  return section(
    'Accuracy by window',
    legend(['line', 'this pipeline'], ['rule', 'always the majority']),
    chart(
      'Accuracy in each window',
      x,
      y,
      path('rule', line('baselineAccuracy')),
      path('line', line('accuracy')),
      path('dots', dots),
    ),
  );
}
