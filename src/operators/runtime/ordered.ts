// What all ordered steps share: rows wait in the store, and are taken in the total order once nothing earlier can come.

import { map } from 'rxjs';
import { END_OF_TIME } from '../../base/values.ts';
import { cellStore, type Scope, type StoreSpec, sortedStore } from '../../state/declared.ts';
import { checkStorable } from '../../state/encoding.ts';
import { type Arrivals, PEERS } from './arrivals.ts';
import { type Head, keepRows, type Pipe, ROW_BUDGET, type StepContext } from './operator.ts';
import { derivedAt, earlier, firstAt, hasEnded, lastAt, later, progressAt, samePoint } from './progress.ts';
import { comparePoints, compareRows, NEVER_LATE, type Point, ROWS, type Row } from './row.ts';

export interface OrderedLogic {
  onRow(row: Row, out: Row[], port: number): void;
  /** The time of the first timer. It fires after every row of that time, and before any later one. */
  nextTimer?(): number | undefined;
  /** Fires that timer. `drained` says that the input has ended, and no row is left. */
  onTimer?(out: Row[], drained: boolean): void;
  /** A row whose results are too many for one turn. While there is one, each turn is a call of `resume`. */
  unfinished?(): Point | undefined;
  resume?(out: Row[]): void;
  /** The earliest time of a row that the step keeps, and may yet emit. */
  holds?(): number | undefined;
  /** Gets, at the start, a way to look at the rows that wait on a port. */
  onOpen?(waiting: (port: number) => Iterable<Row>): void;
  /** How many rows to emit at once, for a step whose rows are large. */
  readonly budget?: number;
  /** The step puts its rows in windows of its own, which close as its timers fire. */
  readonly closesWindows?: boolean;
  /** Its rows are changes of tables, which are applied even if they come behind, and so are no dead letters. */
  readonly ofTables?: boolean;
}

const MOST_TURNS = 8 * ROW_BUDGET;

/** Drops the records whose time is below their own partition's watermark. It stands before the shuffle. */
export function dropLate(context: StepContext): Pipe {
  const inTime = (row: Row) => {
    if (row.time >= row.watermark) return true;
    context.late(row, row.watermark - row.time);
    return false;
  };
  return map((batch) => keepRows(context, batch, inTime));
}

export const waitingRows = (port: number, scope: Scope = 'key') =>
  sortedStore<Row>(`waiting-${port}`, compareRows, {
    scope,
    codec: ROWS,
    keyOf: ({ key }) => key,
    partitionOf: ({ partition }) => partition,
  });

export const reachedOn = (port: number) =>
  cellStore(`reached-${port}`, firstAt(-Infinity), { same: samePoint, compare: comparePoints });

/** What `ordered` keeps, for ports whose rows have these scopes. */
export const orderingStores = (scopes: readonly Scope[]): StoreSpec[] =>
  scopes.flatMap((scope, port) => [waitingRows(port, scope), reachedOn(port)]);

const bare = ({ time, input, partition, offset }: Point): Point => ({ time, input, partition, offset });

export function ordered(context: StepContext, own: OrderedLogic, arrivals: Arrivals = PEERS): Head {
  const logic = context.trace?.around(own) ?? own;
  const { id, groups } = context;
  const queues = groups.map((_, port) => context.open(waitingRows(port)));
  const reached = groups.map((_, port) => context.open(reachedOn(port)));
  let limits = reached.map((cell) => cell.value);

  const { budget = ROW_BUDGET } = logic;
  logic.onOpen?.((port) => queues[port].scan());

  const admit = (rows: readonly Row[], port: number) => {
    if (rows.length > 0) checkStorable(rows[0].value, id);
    let limit = limits[port];
    for (const row of rows) {
      if (comparePoints(row, limits[port]) < 0 && arrivals.missed(port, limits)) {
        const { time } = limits[arrivals.main];
        const late = context.behind(row, time, logic.ofTables);
        if (late && row.watermark !== NEVER_LATE) continue;
        if (!late && Number.isFinite(time)) {
          // It acts at the watermark, and need not wait for that to move.
          row.time = Math.max(row.time, time);
          limit = later(limit, { ...bare(row), offset: row.offset + 1 });
        }
      }
      queues[port].push(row);
    }
    limits[port] = limit;
  };

  const firstPort = (): number => {
    const second = queues[1]?.peek();
    if (!second) return 0;
    const first = queues[0].peek();
    return !first || arrivals.secondFirst(first, second) ? 1 : 0;
  };

  /** Takes the next row or timer. Returns false if there is none to take yet. */
  const turn = (out: Row[]): boolean => {
    if (logic.unfinished?.()) {
      logic.resume?.(out);
      return true;
    }
    const port = firstPort();
    const front = queues[port].peek();
    const row = front && comparePoints(front, limits[port]) < 0 ? front : undefined;
    const horizon = row ? row.time : limits[arrivals.main].time;
    const due = logic.nextTimer?.();
    if (due !== undefined && (due < horizon || horizon === Infinity)) {
      logic.onTimer?.(out, horizon === Infinity);
      return true;
    }
    if (!row) return false;
    queues[port].shift();
    const emitted = out.length;
    try {
      logic.onRow(row, out, port);
    } catch (error) {
      out.length = emitted;
      context.failed(error, row);
    }
    return true;
  };

  return map((ports) => {
    // A lane without a partition counts as ended, until its topic gains one.
    if (hasEnded(limits[0]) && !hasEnded(ports[0].progress) && ports[0].rows.length > 0) {
      limits = limits.map(() => firstAt(-Infinity));
    }
    ports.forEach(({ rows }, port) => void admit(rows, port));
    const release = arrivals.release(
      ports.map(({ progress }) => progress),
      groups,
      (port) => !!queues[port].peek(),
    );
    limits = release.limits.map((limit, port) => bare(later(limits[port], limit)));
    for (const [port, cell] of reached.entries()) cell.value = limits[port];

    const out: Row[] = [];
    let more = true;
    for (let turns = 0; more && turns < MOST_TURNS && out.length < budget; turns++) more = turn(out);

    let point = limits[arrivals.main];
    for (const queue of queues) point = earlier(point, queue.peek() ?? point);
    point = earlier(point, logic.unfinished?.() ?? point);
    if (logic.nextTimer) point = earlier(point, derivedAt(Math.min(point.time, logic.nextTimer() ?? Infinity)));
    // An operator that has more to do has not ended, whatever is left.
    if (more) point = earlier(point, lastAt(END_OF_TIME));
    const closed = logic.closesWindows ? point.time : Math.min(release.progress.closed, point.time);
    const held = logic.holds?.();
    if (held !== undefined) point = earlier(point, firstAt(held));
    return { rows: out, more, progress: progressAt(point, closed, release.progress.idle && !more) };
  });
}
