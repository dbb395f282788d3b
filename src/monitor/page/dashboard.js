// The page asks for the run's status once a second, and only after the last answer. A hidden tab asks for nothing.
import { batchChart, scoreChart } from './charts.js';
import { get, hasToken, keepToken } from './client.js';
import { byId, element, figure, plural, show, table, timeText } from './elements.js';
import { graph } from './graph.js';
import { showInstances } from './instances.js';
import { offerQueries } from './queries.js';

const EVERY = 1000;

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
  const kind = name === 'late' || name === 'rejected' ? 'scrolls stacks' : 'scrolls';
  const scrolling = { class: kind, tabindex: 0, role: 'group', 'aria-label': `The latest rows of ${name}` };
  const [count, rows] = [element('small', {}), element('div', scrolling)];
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

function showFigures(run) {
  const lag = ['Lag', run.lag === undefined ? 'unknown' : figure(run.lag), run.lag === undefined];
  const figures = [
    ['Records read', figure(run.read)],
    ['Per second', figure(run.rate)],
    ...(run.readsTopics ? [lag] : []),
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

function showPartitions({ waits, partitions, readsTopics }) {
  show(byId('waits'), ...waits.map((sentence) => element('p', {}, sentence)));
  const rows = partitions.map(({ input, partition, state, offset, lag, watermark }) => [
    ['input', input],
    ['partition', String(partition)],
    ['state', state ?? 'unknown'],
    ['offset', figure(offset)],
    ...(readsTopics ? [['lag', lag === undefined ? 'unknown' : figure(lag)]] : []),
    ['watermark (UTC)', watermark === undefined ? '' : timeText(watermark)],
  ]);
  // A run that has ended has closed its partitions.
  if (rows.length > 0) show(byId('partitions'), table(rows));
}

function showRun({ run, started }) {
  document.querySelector('main').hidden = false;
  document.title = `${run.pipeline} · Thalweg`;
  show(byId('title'), run.pipeline);
  const about = [`thalweg ${run.mode}`, run.app, plural(run.lanes, 'lane'), `since ${timeText(started)} UTC`];
  show(byId('about'), about.filter((part) => part !== run.pipeline).join(' · '));
  showFigures(run);
  showInstances(run.cluster);
  show(byId('graph'), graph(run.steps));
  showPartitions(run);
  byId('scores').hidden = run.scores.length === 0;
  keep(
    charts,
    [run, ...run.scores],
    (each) => (each === run ? 'batches' : `${each.timed} ${each.mixed} ${each.output}`),
    (each) => (each === run ? batchChart(byId('batches')) : scoreChart(byId('score-charts'), each)),
  );
  byId('models').hidden = run.models.length === 0;
  show(byId('versions'), table(run.models.map(([step, version]) => Object.entries({ step, version }))));
  keep(outputs, run.outputs, ({ name }) => name, outputView);
  offerQueries(run);
}

/** `stale` dims what the page last heard. */
function showCondition({ sentence, level = 'warn', stale = false }) {
  show(byId('condition'), sentence);
  byId('condition').className = level;
  document.querySelector('main').classList.toggle('stale', stale);
}

async function refresh() {
  const reply = await get('page/status').catch(() => undefined);
  if (paused) return;
  if (!reply) return showCondition({ sentence: 'The run does not answer. Trying again.', level: 'bad', stale: true });
  const { status, body } = reply;
  const asksAnew = status === 401 && byId('sign-in').hidden;
  byId('sign-in').hidden = status !== 401;
  if (asksAnew) byId('sign-in').elements.token.focus();
  if (status !== 200) {
    const token = hasToken() ? 'That is not the token of this run.' : 'This run needs its token.';
    return showCondition({ sentence: status === 401 ? token : body.error, stale: true });
  }
  showCondition({ ...body.health, stale: !body.run });
  if (body.run) showRun(body);
}

function poll() {
  const asking = paused || document.hidden || !byId('sign-in').hidden ? Promise.resolve() : refresh();
  asking.finally(() => setTimeout(poll, EVERY));
}

byId('pause').addEventListener('click', ({ target }) => {
  paused = !paused;
  show(target, paused ? 'Resume' : 'Pause');
  if (paused) showCondition({ sentence: 'The page is paused. The run goes on.' });
});
byId('sign-in').addEventListener('submit', (event) => {
  event.preventDefault();
  keepToken(event.target.elements.token.value);
  event.target.reset();
  refresh();
});
poll();
