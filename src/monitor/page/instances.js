// Every instance of the application, and how far an upgrade has come.
import { byId, element, figure, plural, show, table } from './elements.js';

const PHASES = ['building', 'catching up', 'held', 'cutting over'];

/** [0, 1, 2, 5] is "0–2, 5". */
function lanesText(lanes) {
  const runs = [];
  for (const lane of lanes.toSorted((a, b) => a - b)) {
    if (runs.at(-1)?.at(-1) === lane - 1) runs.at(-1).push(lane);
    else runs.push([lane]);
  }
  return runs.map((run) => (run.length > 2 ? `${run[0]}–${run.at(-1)}` : run.join(', '))).join(', ') || 'none';
}

function nameOf({ address, self }) {
  if (self) return `${address} (this one)`;
  return address.startsWith('http://') ? element('a', { href: address }, address) : address;
}

function stateOf({ silent, unready, stalled }) {
  const trouble = silent ?? unready ?? (stalled && 'stalled');
  return element('span', { class: trouble ? 'warn' : 'good' }, trouble || 'at work');
}

function standbysOf({ standbys, cold, warming }) {
  const notes = [
    cold.length > 0 && `${lanesText(cold)} catching up`,
    warming.length > 0 && `will take over ${lanesText(warming)}`,
  ].filter(Boolean);
  return lanesText(standbys) + (notes.length > 0 ? ` (${notes.join('; ')})` : '');
}

function progressOf({ to, phase, lag, instances }, app) {
  const behind = lag === undefined ? '' : `, ${plural(lag, 'record')} behind`;
  if (phase === 'building') return `Generation ${to} is building its state.`;
  if (instances === 0) return `Generation ${to} is ${phase}, but none of its instances can be seen at the moment.`;
  if (phase === 'cutting over') return `Generation ${to} is taking over, and output pauses for a moment.`;
  if (phase === 'catching up') return `Generation ${to} is catching up${behind}. It writes nothing yet.`;
  return `Generation ${to} is held in the shadow${behind}. "thalweg promote --app ${app}" lets it take over.`;
}

function differencesOf({ same, added, removed, examples }) {
  const row = (rows, count, example = '') => Object.entries({ rows, count, 'latest example': example });
  return table([
    row('The same as live ones', figure(same)),
    row('Different or new', figure(added), examples.added),
    row(
      'Only in the live output',
      removed === undefined ? 'counted by a single instance only' : figure(removed),
      examples.removed,
    ),
  ]);
}

function showUpgrade({ app, upgrade }) {
  byId('upgrade').hidden = !upgrade;
  if (!upgrade) return;
  const phases = PHASES.filter((phase) => phase !== 'held' || phase === upgrade.phase);
  const item = (phase) => element('li', phase === upgrade.phase ? { 'aria-current': 'step' } : {}, phase);
  show(byId('phases'), ...phases.map(item));
  show(byId('progress'), progressOf(upgrade, app));
  show(byId('differences'), upgrade.differences ? differencesOf(upgrade.differences) : '');
}

export function showInstances(cluster) {
  byId('application').hidden = !cluster;
  if (!cluster) return;
  const rows = cluster.instances.map((instance) => [
    ['instance', nameOf(instance)],
    ['generation', `${instance.generation}${instance.generation === cluster.live ? '' : ' (shadow)'}`],
    ['state', stateOf(instance)],
    ['lanes', lanesText(instance.lanes)],
    ['standbys', standbysOf(instance)],
    ['per second', instance.rate === undefined ? 'unknown' : figure(instance.rate)],
    ['lag', instance.lanes.length === 0 ? '' : instance.lag === undefined ? 'unknown' : figure(instance.lag)],
  ]);
  show(byId('generation'), `generation ${cluster.live} is live`);
  show(byId('instances'), table(rows));
  showUpgrade(cluster);
}
