// The page asks for the run's status once a second, and only after the last answer. A hidden tab asks for nothing.
import { batchChart, scoreChart } from './charts.js';
import { get, keepToken } from './client.js';
import { byId, element, figure, show, table, timeText } from './elements.js';
import { graph } from './graph.js';
import { offerQueries } from './queries.js';

const EVERY = 1000;
/** A rate is taken over this many answers. */
const SAMPLES = 4;
const STALLED = 10_000;

let samples = [];
let paused = false;
const [charts, outputs] = [new Map(), new Map()];

function bytes(count) {
  const power = Math.min(4, Math.floor(Math.log2(count || 1) / 10));
  return `${figure(count / 1024 ** power)} ${['B', 'KiB', 'MiB', 'GiB', 'TiB'][power]}`;
}

/** Keeps one view for each name, and removes the others. */
function keep(views, items, nameOf, create) {
  const names = items.map(nameOf);
  for (const [name, view] of views) if (!names.includes(name) && views.delete(name)) view.remove();
  items.forEach((item, at) => {
    if (!views.has(names[at])) views.set(names[at], create(item));
    views.get(names[at]).update(item);
  });
}

function outputView({ name }) {
  const [count, rows] = [element('small', {}), element('div', { class: 'scrolls' })];
  const section = byId('outputs').appendChild(
    element('section', { 'aria-label': name }, element('h2', {}, name, count), rows),
  );
  return {
    remove: () => section.remove(),
    update(output) {
      show(count, `${figure(output.written)} written, the latest first`);
      show(rows, table(output.rows.toReversed()));
    },
  };
}

function showFigures(run, rate) {
  const lags = run.partitions.flatMap(({ lag }) => lag ?? []);
  const figures = [
    ['Records read', figure(run.read)],
    ['Per second', figure(rate)],
    ...(lags.length > 0 ? [['Lag', figure(lags.reduce((a, b) => a + b))]] : []),
    ['Late', figure(run.late), run.late > 0],
    ['Rejected', figure(run.rejected), run.rejected > 0],
    ...(run.state
      ? [
          ['State stored', bytes(run.state.stored)],
          ['State cached', bytes(run.state.cached)],
        ]
      : []),
  ];
  const tile = ([name, value, warns]) =>
    element('div', {}, element('dt', {}, name), element('dd', { class: warns ? 'warn' : '' }, value));
  show(byId('figures'), ...figures.map(tile));
}

function showPartitions({ waits, partitions }) {
  show(byId('waits'), ...waits.map((sentence) => element('p', {}, sentence)));
  const rows = partitions.map(({ input, partition, state, offset, lag, watermark }) => [
    ['input', input],
    ['partition', String(partition)],
    ['state', state],
    ['offset', figure(offset)],
    ['lag', lag === undefined ? '' : figure(lag)],
    ['watermark (UTC)', watermark === undefined ? '' : timeText(watermark)],
  ]);
  // A run that has ended has closed its partitions.
  if (rows.length > 0) show(byId('partitions'), table(rows));
}

function showRun(status) {
  const { run, now, started } = status;
  samples = [...samples.filter((each) => each.started === started), status].slice(-SAMPLES);
  const rateOf = (count) => (1000 * (count(run) - count(samples[0].run))) / (now - samples[0].now || 1);
  const resultsOf = (id) => (each) => each.steps.find((step) => step.id === id).results ?? 0;

  document.querySelector('main').hidden = false;
  document.title = `${run.pipeline} · Thalweg`;
  show(byId('title'), run.pipeline);
  const lanes = `${run.lanes.here.length} of ${run.lanes.all} ${run.lanes.all === 1 ? 'lane' : 'lanes'}`;
  show(byId('about'), `thalweg ${run.mode} · ${run.app} · ${lanes} · since ${timeText(started)} UTC`);
  showFigures(
    run,
    rateOf(({ read }) => read),
  );
  show(
    byId('graph'),
    graph(run.steps, (id) => rateOf(resultsOf(id))),
  );
  showPartitions(run);
  byId('scores').hidden = run.scores.length === 0;
  keep(
    charts,
    [run, ...run.scores],
    (each) => (each === run ? 'batches' : `${each.timed} ${each.output}`),
    (each) => (each === run ? batchChart(byId('batches')) : scoreChart(byId('score-charts'), each)),
  );
  byId('models').hidden = run.models.length === 0;
  show(byId('versions'), table(run.models.map(([step, version]) => Object.entries({ step, version }))));
  keep(outputs, run.outputs, ({ name }) => name, outputView);
  offerQueries(run);
}

function showCondition(text) {
  show(byId('condition'), text);
  byId('condition').classList.toggle('good', text === 'Running' || text === 'Finished');
}

async function refresh() {
  const reply = await get('page/status').catch(() => undefined);
  if (paused) return;
  if (!reply) return showCondition('The run does not answer. Trying again.');
  const { status, body } = reply;
  byId('sign-in').hidden = status !== 401;
  if (status !== 200) return showCondition(status === 401 ? 'This run needs its token.' : body.error);
  const stalled =
    body.now - body.lastBeat > STALLED + body.run?.interval &&
    `No batch has ended since ${timeText(body.lastBeat)} UTC.`;
  showCondition(body.finished ? 'Finished' : (body.unready ?? (stalled || 'Running')));
  if (body.run) showRun(body);
}

function poll() {
  const asking = paused || document.hidden || !byId('sign-in').hidden ? Promise.resolve() : refresh();
  asking.finally(() => setTimeout(poll, EVERY));
}

byId('pause').addEventListener('click', ({ target }) => {
  paused = !paused;
  show(target, paused ? 'Resume' : 'Pause');
  if (paused) showCondition('The page is paused. The run goes on.');
});
byId('sign-in').addEventListener('submit', (event) => {
  event.preventDefault();
  keepToken(event.target.elements.token.value);
  event.target.reset();
  refresh();
});
poll();
