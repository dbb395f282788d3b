// Unpacks the report's data, and fills the parts of the page that can be explored.
import { explore } from './explorer.js';
import { byId } from './format.js';
import { pagedTable } from './table.js';

async function unpack(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream('deflate'))).json();
}

const { explorer, sheets } = await unpack(byId('data').content.textContent);
if (explorer) explore(explorer);
for (const [index, { output, fields, rows, note }] of sheets.entries()) {
  const options = { label: output, cellsOf: (cells) => cells, pageSize: 20, searchable: true };
  pagedTable(byId(`sheet-${index}`), options)(fields, rows, { note });
}
document.querySelector('main').ariaBusy = 'false';
