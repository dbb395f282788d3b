// The report's shell: one file that holds its style, its script and its data, and may load nothing else.
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { deflateSync } from 'node:zlib';
import { type Content, Html, html } from './html.ts';

/** In base64. More would still be a small file, but would be slow to open. */
const MOST_DATA = 2_600_000;

/** Each comes after those that it imports. */
const MODULES = ['format', 'table', 'points', 'plots', 'stretch', 'explorer', 'main'];

const own = (name: string) => readFileSync(new URL(`page/${name}`, import.meta.url), 'utf8');
const uplot = (name: string) => readFileSync(createRequire(import.meta.url).resolve(`uplot/dist/${name}`), 'utf8');

/** The modules as one script. They share its scope, so their imports are dropped. */
const script = () =>
  [
    uplot('uPlot.iife.min.js'),
    ...MODULES.map((name) => own(`${name}.js`).replace(/^import [^;]*;$|^export /gm, '')),
  ].join('\n');

/** `dataOf` gives the data in a share of its full size. The share falls until the data fit. */
function packed(dataOf: (share: number) => object): string {
  for (let share = 1; ; ) {
    const text = deflateSync(JSON.stringify(dataOf(share))).toString('base64');
    if (text.length <= MOST_DATA || share < 0.01) return text;
    share *= (0.9 * MOST_DATA) / text.length;
  }
}

export function documentOf(title: string, body: Content, dataOf: (share: number) => object): string {
  const code = script().replaceAll('\r', '');
  const hash = createHash('sha256').update(code).digest('base64');
  const policy = `default-src 'none'; script-src 'sha256-${hash}'; style-src 'unsafe-inline'; img-src data:`;
  return html`<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="${policy}">
<link rel="icon" href="data:,"><title>${title}</title><style>${new Html(uplot('uPlot.min.css') + own('style.css'))}</style></head>
<body><main aria-busy="true"><noscript><p class="warning">The series and the rows need JavaScript.</p></noscript>${body}</main>
<template id="data">${new Html(packed(dataOf))}</template><script type="module">${new Html(code)}</script></body></html>\n`
    .text;
}
