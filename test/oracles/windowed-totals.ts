export interface Event {
  key: string;
  ts: number;
  value: number;
}

export interface Total {
  key: string;
  start: number;
  end: number;
  count: number;
  sum: number;
}

export const byWindowAndKey = (a: Total, b: Total): number => a.start - b.start || (a.key < b.key ? -1 : 1);

/** Tumbling totals by definition. An event is late if its own partition's watermark had reached its window's end. */
export function windowedTotals(partitions: readonly (readonly Event[])[], size: number, grace: number) {
  const totals = new Map<string, Total>();
  const late: Event[] = [];
  for (const events of partitions) {
    let latest = -Infinity;
    for (const event of events) {
      const start = Math.floor(event.ts / size) * size;
      if (latest - grace >= start + size) late.push(event);
      else {
        const total = totals.get(`${start} ${event.key}`) ?? {
          key: event.key,
          start,
          end: start + size,
          count: 0,
          sum: 0,
        };
        totals.set(`${start} ${event.key}`, { ...total, count: total.count + 1, sum: total.sum + event.value });
      }
      latest = Math.max(latest, event.ts);
    }
  }
  return { totals: [...totals.values()].sort(byWindowAndKey), late };
}
