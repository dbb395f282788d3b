import { fileDestination } from '../../connectors/files/index.ts';
import type { Destination, OutputRecord } from '../../connectors/log.ts';
import { thrownBy } from '../../engine/launch/user-module.ts';
import { rowOf, TableLayout } from './table-layout.ts';
import { printable } from './terminal.ts';

/** Rows wait this long for others, so that a quick run's columns are measured over all of them. */
const PATIENCE = 250;
const MOST_HELD = 2000;

/** Standard output for people: a table, or the lines that `to({ display })` gives. */
export function tableDestination(display?: (value: unknown) => string): Destination {
  const text = fileDestination('-', { format: { kind: 'text' }, settings: {} });
  const displayed = (value: unknown) => {
    try {
      return printable(String(display?.(value)), '\n\t');
    } catch (error) {
      throw thrownBy('display()', error);
    }
  };
  return {
    description: text.description,
    async open(options) {
      const out = await text.open(options);
      const layout = new TableLayout(process.stdout.columns || undefined);
      const held: ReturnType<typeof rowOf>[] = [];
      let timer: NodeJS.Timeout | undefined;

      const print = (lines: string[]) => out.write(lines.map((value) => ({ value }) as OutputRecord));
      const flush = async () => {
        clearTimeout(timer);
        timer = undefined;
        await print(layout.lines(held.splice(0)));
      };
      return {
        async write(records) {
          if (display) return print(records.flatMap(({ value }) => displayed(value).split('\n')));
          for (const { value } of records) held.push(rowOf(value));
          if (held.length >= MOST_HELD) await flush();
        },
        async prepare(last) {
          // With state, a row that is still held at a crash would never be shown.
          if (last || options.durable) await flush();
          else timer ??= setTimeout(() => flush().catch(() => {}), PATIENCE);
          return null;
        },
        async publish() {},
        close: flush,
      };
    },
  };
}
