// Values as text, and text as elements. Nothing on the page is ever parsed as markup.

export const byId = (id) => document.getElementById(id);

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export const amount = (count) => count.toLocaleString('en');
export const plural = (count, noun) => `${amount(count)} ${noun}${count === 1 ? '' : 's'}`;

/** A number of up to 12 digits stays as it is. A longer one is cut to 6, but keeps its whole part and two decimals. */
export function numberText(number) {
  if (Number.isInteger(number) || Number(number.toPrecision(12)) === number) return String(number);
  return String(Number(Math.abs(number) < 1e4 ? number.toPrecision(6) : number.toFixed(2)));
}

export const isoText = (time) => new Date(time).toISOString();
export const timeText = (time) =>
  isoText(Math.round(time))
    .replace('T', ' ')
    .replace(/(\.000)?Z$/, '');

export function durationText(millis) {
  const units = [
    ['d', 86_400_000],
    ['h', 3_600_000],
    ['min', 60_000],
    ['s', 1000],
  ];
  const [unit, size] = units.find(([, each]) => millis >= each) ?? ['ms', 1];
  return millis === 0 ? 'at once' : `${Number((millis / size).toFixed(1))} ${unit}`;
}

export const shellWord = (word) => (/^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`);
