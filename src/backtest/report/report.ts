// A backtest as one page that needs no network.

import type { Plan, PlanStep } from '../../dsl/plan.ts';
import type { LateRecord, RejectedRecord } from '../../engine/runtime/output/side-records.ts';
import { toJson } from '../../formats/json-text.ts';
import { isoTime } from '../../formats/time/time.ts';
import type { Backtest } from '../backtest.ts';
import type { Collector } from '../destinations.ts';
import { fieldOf } from '../fields.ts';
import * as figures from '../figures.ts';
import type { Findings } from '../findings.ts';
import type { Manifest } from '../manifest.ts';
import { has } from '../scoring/scores.ts';
import { labelled, spanOf } from '../scoring/truth.ts';
import { runningChain } from '../why/replays.ts';
import { documentOf } from './document.ts';
import { type Explored, explorerData, explorerSections } from './explorer/explorer.ts';
import { RowSpool } from './explorer/row-spool.ts';
import { type Content, html, section, table } from './html.ts';
import {
  accuracyByWindow,
  accuracySection,
  distributionSection,
  precisionRecallSection,
  type WindowAccuracy,
} from './quality.ts';
import { differencesSection, frequenciesSection, sheetData } from './rows.ts';
import { setAsideSections } from './set-aside.ts';
import { TopRows } from './top-rows.ts';

const { amount, plural, share } = figures;
const MOST_SETTINGS = 200;

function headline({ findings, scores }: Backtest): string[] {
  const { metrics, sweep, differences, rival, output } = findings;
  const alerts = scores.alert.filter((alert) => alert === 1).length;
  const plain = `It wrote ${plural(scores.time.length, 'row')} to ${output}${has(scores.alert) ? `, with ${plural(alerts, 'alert')}` : ''}.`;
  return [
    sweep?.best &&
      `The best of ${sweep.settings.length} settings on the earlier half is ${figures.spellParams(sweep.best)}. On the later half:`,
    metrics ? figures.verdictSentence(metrics) : !differences && plain,
    metrics && rival ? figures.rivalSentence(metrics, rival) : differences && figures.differencesSentence(differences),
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

/** Itemsets and rules are there to be searched, so more of them are kept. */
const MOST_ROWS = { patterns: 20_000, others: 1000, aside: 50 };
const PATTERNS = ['itemsets', 'rules'];

export class Report {
  readonly #rows: TopRows;
  /** The outputs that get a table, the main one first. */
  readonly #sheets = new Map<string, TopRows>();
  readonly #spool = new RowSpool();
  readonly #frequencies = new TopRows(25, ['count']);
  readonly #late = new TopRows(MOST_ROWS.aside, []);
  readonly #rejected = new TopRows(MOST_ROWS.aside, []);
  /** The outputs that it must see. */
  readonly collectors = new Map<string, Collector>();

  /** `written` are the outputs that are computed in any case, with `rejected` if a bad record does not stop the run. */
  constructor(plan: Plan, output: string, score: string, written: readonly string[]) {
    const beside = PATTERNS.filter((name) => plan.outputs.has(name) && (name === 'itemsets' || written.includes(name)));
    for (const name of new Set([output, ...beside])) {
      const top = new TopRows(MOST_ROWS[PATTERNS.includes(name) ? 'patterns' : 'others'], [score, 'lift', 'support']);
      this.#sheets.set(name, top);
      this.collectors.set(name, top);
    }
    this.#rows = this.#sheets.get(output) as TopRows;
    this.collectors.set(output, {
      add: (row) => {
        this.#rows.add(row);
        this.#spool.add(row);
      },
    });
    if (plan.outputs.has('frequencies') && output !== 'frequencies')
      this.collectors.set('frequencies', this.#frequencies);
    this.collectors.set('late', this.#late);
    if (written.includes('rejected')) this.collectors.set('rejected', this.#rejected);
  }

  discard(): void {
    this.#spool.discard();
  }

  /** A pipeline that measures itself has a row for each window. */
  #ownWindows(): WindowAccuracy[] {
    const isWindow = (row: unknown) =>
      ['accuracy', 'baselineAccuracy'].every((field) => typeof fieldOf(row, field) === 'number');
    return this.#rows.rows.filter(isWindow) as WindowAccuracy[];
  }

  /** `why` is that command for this run, but for its row. */
  page(backtest: Backtest, warnings: readonly string[], why: string): string {
    const { findings, plan, truth, reported } = backtest;
    const { metrics, baselines, budget, folds, manifest, output } = findings;
    const scores = truth?.scores ?? backtest.scores;
    const period =
      scores.timed && scores.time.length > 0
        ? spanOf(scores).map((time) => isoTime(time).slice(0, 16).replace('T', ' '))
        : undefined;
    const timeFields = [...plan.inputs.values()].flatMap(({ time }) => (typeof time === 'string' ? time : []));
    // Without a time or a score, the order of the rows says nothing.
    const isSeries =
      scores.time.length > 0 && (has(scores.score) || (scores.timed && has(scores.value)) || truth !== undefined);
    const explored: Explored | undefined = isSeries
      ? {
          truth: truth ?? labelled(scores, []),
          hasLabels: truth !== undefined,
          spool: this.#spool,
          timeFields,
          laterFrom: findings.sweep?.laterFrom,
          why,
          running: runningChain(plan.outputs.get(output) as PlanStep).length > 0,
        }
      : undefined;
    const sheets = [...this.#sheets].filter(([, top]) => top.seen > 0);
    const small = [
      metrics &&
        section(
          findings.sweep ? 'Figures, on the later half' : 'Figures',
          table(figures.metricsTable({ metrics, baselines, rival: findings.rival })),
        ),
      html`<div>${reported && !scores.onlyAlerts && precisionRecallSection(reported.scores)}${distributionSection(reported?.scores ?? scores)}</div>`,
    ];
    const body = [
      html`<header><h1>Backtest of ${plan.name}</h1>
<p class="about">${period && `${period.join(' to ')} UTC · `}${plural(backtest.scores.time.length, 'row')} of ${output}</p>
${headline(backtest).map((sentence) => html`<p class="verdict">${sentence}</p>`)}${tiles(findings)}
${budget && html`<p>${figures.budgetSentence(budget)}</p>`}${warnings.map((warning) => html`<p class="warning">${warning}</p>`)}</header>`,
      explored && explorerSections(explored),
      frequenciesSection(this.#frequencies),
      differencesSection(findings.differences, timeFields),
      sweepSection(findings),
      metrics ? html`<div class="pair">${small}</div>` : small,
      folds && section('Folds', table(figures.foldsTable(folds))),
      accuracySection(truth && !scores.onlyAlerts ? accuracyByWindow(scores) : this.#ownWindows()),
      sheets.map(([name], index) => html`<section id="sheet-${index}"><h2>The rows of ${name}</h2></section>`),
      setAsideSections(
        this.#late.rows as LateRecord[],
        this.#rejected.rows as RejectedRecord[],
        findings.summary,
        manifest?.inputs ?? {},
        timeFields,
      ),
      manifest && manifestSection(manifest, findings),
    ];
    const explorer = explored && explorerData(explored);
    return documentOf(`Backtest of ${plan.name}`, body, (share) => ({
      explorer: explorer?.(share),
      sheets: sheets.map(([name, top]) => sheetData(name, top, timeFields, share)),
    }));
  }
}
