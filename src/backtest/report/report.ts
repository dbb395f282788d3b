// A backtest as one page that needs no script and no network.
import { readFileSync } from 'node:fs';
import type { Plan } from '../../dsl/plan.ts';
import { toJson } from '../../formats/json-text.ts';
import { isoTime } from '../../formats/time.ts';
import type { Backtest } from '../backtest.ts';
import type { Collector } from '../destinations.ts';
import { fieldOf } from '../fields.ts';
import * as figures from '../figures.ts';
import type { Findings } from '../findings.ts';
import type { Manifest } from '../manifest.ts';
import { has } from '../scoring/scores.ts';
import { spanOf } from '../scoring/truth.ts';
import { type Content, Html, html, section, table } from './html.ts';
import {
  accuracyByWindow,
  accuracySection,
  distributionSection,
  precisionRecallSection,
  type WindowAccuracy,
} from './quality.ts';
import { differencesSection, frequenciesSection, rowsSection } from './rows.ts';
import { seriesSection } from './series.ts';
import { TopRows } from './top-rows.ts';

const { amount, plural, share } = figures;
const MOST_SETTINGS = 200;

function headline({ findings, scores }: Backtest): string[] {
  const { metrics, sweep, differences, output } = findings;
  const alerts = scores.alert.filter((alert) => alert === 1).length;
  const plain = `It wrote ${plural(scores.time.length, 'row')} to ${output}${has(scores.alert) ? `, with ${plural(alerts, 'alert')}` : ''}.`;
  return [
    sweep?.best &&
      `The best of ${sweep.settings.length} settings on the earlier half is ${figures.spellParams(sweep.best)}. On the later half:`,
    metrics ? figures.verdictSentence(metrics) : !differences && plain,
    differences && figures.differencesSentence(differences),
  ].filter((sentence) => typeof sentence === 'string');
}

function tiles({ metrics, baselines }: Findings): Content {
  if (!metrics || !baselines) return undefined;
  const { random } = baselines;
  const all = [
    ['Precision', share(metrics.precision), `random: ${share(random.precision)}`],
    ['Recall', share(metrics.recall), `random: ${share(random.recall)}`],
    ['ROC AUC', share(metrics.rocAuc), `random: ${share(random.rocAuc)}`],
    ['Time to detection', figures.delayOf(metrics), 'mean of those caught'],
    ...(metrics.alertsPerDay === null
      ? []
      : [['Alerts a day', amount(metrics.alertsPerDay), `${amount(metrics.alerts)} in all`]]),
  ];
  return html`<dl class="tiles">${all.map(([name, value, note]) => html`<div><dt>${name}</dt><dd class="figure">${value}</dd><dd>${note}</dd></div>`)}</dl>`;
}

function sweepSection({ sweep }: Findings): Content {
  if (!sweep) return undefined;
  const how = sweep.rankedBy
    ? `Ranked by ${figures.titleOf(sweep.rankedBy)} on the earlier half.`
    : 'Without labels nothing is ranked, and the page shows the first.';
  return section(
    'Sweep',
    html`<p>${how}</p>`,
    table(figures.sweepTable(sweep).slice(0, MOST_SETTINGS + 1), sweep.best ? 'ranked' : ''),
  );
}

function manifestSection(manifest: Manifest, { summary }: Findings): Content {
  const { pipeline, inputs, range } = manifest;
  const facts = [
    ['Pipeline', `${pipeline.source}, SHA-256 ${pipeline.sha256}`],
    [
      'Parameters',
      figures.spellParams(
        Object.fromEntries(Object.entries(manifest.params).filter(([, value]) => value !== undefined)),
      ),
    ],
    ['Range', `from ${range.from ?? 'the start'} to ${range.to ?? 'the end'}, with a warm-up of ${range.warmup}`],
    ...Object.entries(inputs).map(([name, { where, ends, sha256 }]) => [
      `Input ${name}`,
      [
        where,
        name in summary.read && `${plural(summary.read[name], 'record')} read`,
        ends && `up to the offsets ${ends.join(', ')}`,
        sha256 && `SHA-256 ${sha256}`,
      ]
        .filter(Boolean)
        .join(', '),
    ]),
    ['Set aside', `${amount(summary.late)} late, ${amount(summary.rejected)} rejected`],
    ['Thalweg', manifest.thalweg],
  ];
  return section(
    'To repeat this run',
    html`<pre id="command">${manifest.command}</pre><dl class="facts">${facts.map(([name, fact]) => html`<dt>${name}</dt><dd>${fact}</dd>`)}</dl>
<details><summary>As JSON</summary><pre id="manifest">${toJson(manifest)}</pre></details>`,
  );
}

export class Report {
  readonly #rows: TopRows;
  readonly #frequencies: TopRows | undefined;
  /** The outputs that it must see. */
  readonly collectors = new Map<string, Collector>();

  constructor(plan: Plan, output: string, score: string) {
    this.#rows = new TopRows(20, [score, 'lift', 'support']);
    this.#frequencies =
      plan.outputs.has('frequencies') && output !== 'frequencies' ? new TopRows(25, ['count']) : undefined;
    this.collectors.set(output, this.#rows);
    if (this.#frequencies) this.collectors.set('frequencies', this.#frequencies);
  }

  /** A pipeline that measures itself has a row for each window. */
  #ownWindows(): WindowAccuracy[] {
    const isWindow = (row: unknown) =>
      ['accuracy', 'baselineAccuracy'].every((field) => typeof fieldOf(row, field) === 'number');
    return this.#rows.rows.filter(isWindow) as WindowAccuracy[];
  }

  page(backtest: Backtest, warnings: readonly string[]): string {
    const { findings, plan, truth, reported } = backtest;
    const { metrics, baselines, budget, folds, manifest, output } = findings;
    const scores = truth?.scores ?? backtest.scores;
    const period =
      scores.timed && scores.time.length > 0
        ? spanOf(scores).map((time) => isoTime(time).slice(0, 16).replace('T', ' '))
        : undefined;
    const small = [
      metrics &&
        section(
          findings.sweep ? 'Figures, on the later half' : 'Figures',
          table(figures.metricsTable({ metrics, baselines, rival: findings.rival })),
        ),
      html`<div>${reported && precisionRecallSection(reported.scores)}${distributionSection(reported?.scores ?? scores)}</div>`,
    ];
    const body = [
      html`<header><h1>Backtest of ${plan.name}</h1>
<p class="about">${period && `${period.join(' to ')} UTC · `}${plural(backtest.scores.time.length, 'row')} of ${output}</p>
${headline(backtest).map((sentence) => html`<p class="verdict">${sentence}</p>`)}${tiles(findings)}
${budget && html`<p>${figures.budgetSentence(budget)}</p>`}${warnings.map((warning) => html`<p class="warning">${warning}</p>`)}</header>`,
      // Without a time or a score, the order of the rows says nothing.
      (scores.timed || has(scores.score)) && seriesSection(scores, findings.sweep?.laterFrom),
      frequenciesSection(this.#frequencies),
      differencesSection(findings.differences),
      sweepSection(findings),
      metrics ? html`<div class="pair">${small}</div>` : small,
      folds && section('Folds', table(figures.foldsTable(folds))),
      accuracySection(truth ? accuracyByWindow(scores) : this.#ownWindows()),
      rowsSection(output, this.#rows),
      manifest && manifestSection(manifest, findings),
    ];
    const style = new Html(readFileSync(new URL('style.css', import.meta.url), 'utf8'));
    return html`<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; img-src data:">
<link rel="icon" href="data:,"><title>Backtest of ${plan.name}</title><style>${style}</style></head>
<body><main>${body}</main></body></html>\n`.text;
  }
}
