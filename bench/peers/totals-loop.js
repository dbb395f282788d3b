// The windowed-totals pipeline as one would write it by hand for speed: no schema, no lateness, no commits.
// node totals-loop.js EVENTS.ndjson TOTALS.ndjson
import { closeSync, createReadStream, openSync, writeSync } from 'node:fs';

const [SIZE, GRACE] = [60_000, 5000];
const out = openSync(process.argv[3], 'w');
const windows = new Map();

function closeUpTo(watermark) {
  for (const [start, totals] of windows) {
    if (start + SIZE > watermark) continue;
    let lines = '';
    for (const [key, total] of totals) lines += `${JSON.stringify({ key, start, end: start + SIZE, ...total })}\n`;
    writeSync(out, lines);
    windows.delete(start);
  }
}

let [rest, latest] = ['', -Infinity];
for await (const chunk of createReadStream(process.argv[2], { encoding: 'utf8', highWaterMark: 256 * 1024 })) {
  const lines = (rest + chunk).split('\n');
  rest = lines.pop();
  for (const line of lines) {
    const { key, ts, value } = JSON.parse(line);
    const start = ts - (ts % SIZE);
    if (!windows.has(start)) windows.set(start, new Map());
    const totals = windows.get(start);
    const total = totals.get(key);
    if (total) {
      total.count++;
      total.sum += value;
    } else totals.set(key, { count: 1, sum: value });
    if (ts > latest) latest = ts;
  }
  closeUpTo(latest - GRACE);
}
closeUpTo(Infinity);
closeSync(out);
