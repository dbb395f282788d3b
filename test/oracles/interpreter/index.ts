// What a pipeline means, said as plainly as possible: each step is a function from whole lists of rows to a whole list.
// There are no batches, stages, stores or moving watermarks here, and nothing comes from src/.
import { type Late, World } from './node.ts';
import { copy, inOrder, type Key, type Row } from './rows.ts';
import { Stream } from './stream.ts';
import { all, calendar, hopping, session, tumbling } from './windows.ts';

export { TooManyRows } from './node.ts';
export { Fault } from './rows.ts';

export interface Message {
  value: any;
  key?: Key;
  headers?: Record<string, string>;
}

/** Each input's partitions. */
export type Logs = Record<string, Message[][]>;

export interface Expected {
  /** In the total order. */
  rows: Row[];
  /** They come from a running result that may skip rows, so only the last of each key and window is promised. */
  skips: boolean;
  /** The rows of a key must come out in this order. */
  ordered: boolean;
  /** The rows before this time must come out even if the logs do not end. */
  settled: number;
}

function read(
  world: World,
  logs: Logs,
  input: string,
  options: { time?: string; grace?: number; key?: unknown; order?: string },
) {
  const { time: field, grace = 0 } = options;
  const timeOf = ({ value }: Message): number => (field ? Math.floor(value[field]) : 0);
  const watermarkOf = (messages: Message[]) => (field ? Math.max(...messages.map(timeOf)) - grace : -Infinity);
  const rows = () =>
    logs[input].flatMap((messages, partition) => {
      const watermarks: number[] = [];
      for (const message of messages) watermarks.push(Math.max(watermarks.at(-1) ?? -Infinity, watermarkOf([message])));
      return messages.map((message, offset) => ({
        value: copy(message.value),
        key: options.key ? message.key : undefined,
        time: options.order === 'arrival' ? watermarks[offset] : timeOf(message),
        headers: message.headers ?? {},
        watermark: watermarks[offset],
        origin: { input, partition, offset },
        place: [],
        used: [`${input}/${partition}/${offset}`],
      }));
    });
  const settled = () => Math.min(...logs[input].map(watermarkOf));
  return new Stream(world, { kind: 'from', inputs: [], rows, settled }, { timeless: !field, always: !field });
}

/** The last step before an output that is not in `kinds`. */
function behind(step: Stream, kinds: string[]): Stream {
  return kinds.includes(step.definition.kind) ? behind(step.definition.inputs[0] as Stream, kinds) : step;
}

const KEEP_ORDER = ['map', 'mapAsync', 'flatMap', 'filter', 'branch', 'sample', 'lookup'];
const SORT = ['final', 'running', 'process', 'trailing', 'growing', 'lastN', 'distinct', 'detect', 'joinTable'];

/** `flow` gets stand-ins for `from` and the windows, and returns its outputs by name. */
export function interpret(flow: (dsl: any) => Record<string, any>, logs: Logs, mostRows?: number) {
  const world = Object.assign(new World(), mostRows && { mostRows });
  const from = (name: string, options = {}) => read(world, logs, name, options);
  const named = Object.entries<Stream>(flow({ from, tumbling, hopping, session, all, calendar }));
  world.needed = [...new Set(named.flatMap(([, output]) => output.lineage()))].sort((a, b) => a.serial - b.serial);
  // A step reports what is late even if no row ever asks for its results.
  for (const node of world.needed) node.rows();

  const outputs: Record<string, Expected> = {};
  for (const [name, output] of named) {
    const source = behind(output, ['map']);
    outputs[name] = {
      rows: inOrder(output.rows()),
      skips: source.definition.kind === 'running' && source.onlyMapped(),
      ordered: SORT.includes(behind(output, KEEP_ORDER).definition.kind),
      settled: output.settled(),
    };
  }
  return { outputs, late: world.late as Late[] };
}
