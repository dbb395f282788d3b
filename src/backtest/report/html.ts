/** Markup that is safe as it stands. Anything else that goes into `html` is text, and is escaped. */
export class Html {
  readonly text: string;

  constructor(text: string) {
    this.text = text;
  }
}

export type Content = Html | string | number | false | null | undefined | readonly Content[];

function render(content: Content): string {
  if (content instanceof Html) return content.text;
  if (Array.isArray(content)) return content.map(render).join('');
  if (content === false || content === null || content === undefined) return '';
  return String(content).replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

export const html = (parts: TemplateStringsArray, ...contents: Content[]): Html =>
  new Html(parts.map((part, index) => part + render(contents[index])).join(''));

const LONGEST = 240;
export const clipped = (text: string): string => (text.length > LONGEST ? `${text.slice(0, LONGEST)}…` : text);

/** The first row is the header. */
export function table([header, ...rows]: readonly (readonly string[])[], kind = ''): Html {
  const cells = (row: readonly string[]) => row.map((cell) => html`<td>${clipped(cell)}</td>`);
  return html`<div class="scroll" tabindex="0"><table class="${kind}">
<thead><tr>${header.map((cell) => html`<th scope="col">${clipped(cell)}</th>`)}</tr></thead>
<tbody>${rows.map((row) => html`<tr>${cells(row)}</tr>`)}</tbody></table></div>`;
}

export const section = (title: string, ...body: Content[]): Html => html`<section><h2>${title}</h2>${body}</section>\n`;
