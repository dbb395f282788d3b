import { cpus, freemem, hostname, totalmem } from 'node:os';

function ticks(): { busy: number; all: number } {
  const times = cpus().map((cpu) => cpu.times);
  const busy = times.reduce((sum, { user, nice, sys, irq }) => sum + user + nice + sys + irq, 0);
  return { busy, all: times.reduce((sum, { idle }) => sum + idle, busy) };
}

const percent = (share: number) => Math.round(Math.min(1, Math.max(0, share)) * 10_000) / 100;

/** This machine's load as `metrics` records, in percent. Each covers the time since the one before it was taken. */
export function hostMetrics(now: () => number = Date.now) {
  let [before, cpu] = [ticks(), 0];
  return () => {
    const after = ticks();
    // The kernel counts in ticks, and none may have passed.
    if (after.all > before.all) [cpu, before] = [percent((after.busy - before.busy) / (after.all - before.all)), after];
    return { host: hostname(), ts: now(), cpu, memory: percent(1 - freemem() / totalmem()) };
  };
}
