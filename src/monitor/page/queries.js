import { get } from './client.js';
import { byId, element, figure, show, table } from './elements.js';

const percent = (share) => `${(100 * share).toFixed(1)}%`;

/** For each form: its route, and a sentence and the rows of an answer. */
const VIEWS = {
  store: {
    route: 'page/store',
    view: ({ rows }, key) => [
      rows.length === 0 && key ? `No entry has the key ${key}.` : `Entries: ${rows.length}.`,
      rows,
    ],
  },
  ask: { route: 'page/ask', view: ({ rows }) => [`Answers: ${rows.length}.`, rows] },
  rules: {
    route: 'api/rules',
    view: ({ items, count, rules }) => [
      `Baskets with ${items.join(', ')}: ${figure(count)}. Rules: ${rules.length}.`,
      rules.map(({ consequent, confidence, support, lift }) => [
        ['also holds', consequent.join(', ')],
        ['confidence', percent(confidence)],
        ['support', percent(support)],
        ['lift', lift?.toFixed(2)],
      ]),
    ],
  },
};

async function answerTo(form) {
  const fields = new URLSearchParams([...new FormData(form)].filter(([, value]) => value !== ''));
  const { route, view } = VIEWS[form.id];
  const { status, body } = await get(`${route}?${fields}&scope=application`);
  if (status !== 200) return [body.error, []];
  const [sentence, rows] = view(body, fields.get('key'));
  const others =
    body.elsewhere.length > 0 ? ` This leaves out ${body.elsewhere.join(', ')}, which can't be asked.` : '';
  return [sentence + (body.more ? ' There are more.' : '') + others, rows];
}

let latest = 0;
for (const id of Object.keys(VIEWS)) {
  byId(id).addEventListener('submit', async (event) => {
    event.preventDefault();
    const own = ++latest;
    const [sentence, rows] = await answerTo(event.target).catch(() => ['The run does not answer.', []]);
    if (own !== latest) return;
    show(byId('outcome'), sentence);
    show(byId('answer'), table(rows));
    byId('answer').hidden = rows.length === 0;
  });
}

/** Shows the forms that this pipeline can answer. */
export function offerQueries({ stores, indexes, rules }) {
  for (const [id, names] of [
    ['store', stores],
    ['ask', indexes],
  ]) {
    byId(id).hidden = names.length === 0;
    show(byId(id).querySelector('select'), ...names.map((value) => element('option', { value }, value)));
  }
  byId('rules').hidden = !rules;
  byId('queries').hidden = stores.length + indexes.length === 0;
}
