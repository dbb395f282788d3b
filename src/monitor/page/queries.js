import { get } from './client.js';
import { byId, element, figure, show, table, timeText } from './elements.js';

const text = (value) => (typeof value === 'string' ? value : (JSON.stringify(value) ?? '')).slice(0, 2000);
const percent = (share) => `${(100 * share).toFixed(1)}%`;

/** For each form, and the route of its name: a sentence and the rows of an answer. */
const VIEWS = {
  store: ({ entries }) => [
    `Entries: ${entries.length}.`,
    entries.map(({ key, window, value }) => ({
      key: text(key),
      ...(window && { window: `${timeText(window.start)} to ${timeText(window.end)}` }),
      value: text(value),
    })),
  ],
  ask: ({ answers }) => [
    `Answers: ${answers.length}.`,
    answers.map(({ key, answer }) => ({ key: text(key), answer: text(answer) })),
  ],
  rules: ({ items, count, rules }) => [
    `Baskets with ${items.join(', ')}: ${figure(count)}. Rules: ${rules.length}.`,
    rules.map(({ consequent, confidence, support, lift }) => ({
      'also holds': consequent.join(', '),
      confidence: percent(confidence),
      support: percent(support),
      lift: lift?.toFixed(2),
    })),
  ],
};

async function answerTo(form) {
  const fields = [...new FormData(form)].filter(([, value]) => value !== '');
  const { status, body } = await get(`api/${form.id}?${new URLSearchParams(fields)}`);
  if (status !== 200) return [body.error, []];
  const [sentence, rows] = VIEWS[form.id](body);
  const others = body.elsewhere.length > 0 ? ` This leaves out the share of ${body.elsewhere.join(', ')}.` : '';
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
    show(byId('answer'), table(rows.map(Object.entries)));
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
