// The objects behind the `Table` and `GroupedTable` types.
import { best } from '../base/best.ts';
import { clone } from '../base/clone.ts';
import { preview, ThalwegError } from '../base/errors.ts';
import { aggregatorOf, named, syncFunction, versioned, wholeNumber } from './arguments.ts';
import { expectHandle, type StreamOf } from './handles.ts';
import { ignore } from './messages.ts';
import type { AnyAggregator, Operation, PlanStep, RowFunction, StepOf } from './plan.ts';
import { createStep, standFor } from './step.ts';
import type { Named } from './stream.ts';

type Joiner = StepOf<'joinTables'>['fn'];

const COUNT = {
  create: () => 0,
  add: (rows: number) => rows + 1,
  merge: (a: number, b: number) => a + b,
  subtract: (a: number, b: number) => a - b,
  result: (rows: number) => rows,
};

function validRank(rank: unknown): number | undefined {
  if (rank === null || rank === undefined || Number.isNaN(rank)) return undefined;
  if (typeof rank === 'number') return rank;
  const problem = `top() ranks by a number, but got ${preview(rank)}.`;
  throw new ThalwegError('user-function', problem, 'Convert the value, or return null to leave the row out.');
}

const migrates = (operation: Operation) => operation.kind === 'groupBy' && operation.method === 'aggregate';

export function tableOf(step: PlanStep, streamOf: StreamOf): object {
  const next = (what: string, operation: Operation, options?: Named, others: PlanStep[] = []) =>
    tableOf(
      createStep(operation, [step, ...others], {
        ...(migrates(operation) ? versioned : named)(options, what),
        keyed: true,
        handle: 'table',
      }),
      streamOf,
    );

  const joiner =
    (what: string, keepLeft: boolean) =>
    (other: unknown, fn: Joiner, { on, ...options }: Named & { on?: RowFunction } = {}) => {
      const right = expectHandle(other, 'table', `${what} of a table`);
      const joining = { fn: syncFunction(fn, what), keepLeft };
      if (on === undefined) return next(what, { kind: 'joinTables', ...joining }, options, [right]);
      return next(what, { kind: 'joinByForeignKey', ...joining, on: syncFunction(on, `\`on\` of ${what}`) }, options, [
        right,
      ]);
    };

  const streaming = (kind: 'toStream' | 'changes') => (options?: object) => {
    ignore(options, `${kind}()`);
    return streamOf(createStep({ kind }, [step], { keyed: true }));
  };

  const table = {
    map: (fn: RowFunction, options?: Named) =>
      next('map()', { kind: 'mapTable', method: 'map', fn: syncFunction(fn, 'map()') }, options),
    filter(test: RowFunction, options?: Named) {
      syncFunction(test, 'filter()');
      return next(
        'filter()',
        { kind: 'mapTable', method: 'filter', fn: (row, about) => (test(clone(row), about) ? row : null) },
        options,
      );
    },
    groupBy(fn: RowFunction, unknown?: object) {
      ignore(unknown, 'groupBy()');
      syncFunction(fn, 'groupBy()');
      const grouped = (method: StepOf<'groupBy'>['method'], aggregator: AnyAggregator, options?: Named) =>
        next(`${method}()`, { kind: 'groupBy', method, fn, aggregator }, options);
      return {
        count: (options?: Named) => grouped('count', COUNT, options),
        aggregate: (given: AnyAggregator, options?: Named) =>
          grouped('aggregate', aggregatorOf(given, 'aggregate()'), options),
        top(n: number, by: (row: unknown) => unknown, options?: Named) {
          wholeNumber(n, 1, 'The n of top()');
          syncFunction(by, 'top()');
          return grouped(
            'top',
            best(n, (row) => validRank(by(row))),
            options,
          );
        },
      };
    },
    join: joiner('join()', false),
    leftJoin: joiner('leftJoin()', true),
    toStream: streaming('toStream'),
    changes: streaming('changes'),
  };
  return standFor(table, step);
}
