import type { OutputRecord, OutputWriter } from '../connectors/log.ts';

/** Records on their way to a writer, which is opened for the first of them. */
export class Outlet {
  count = 0;
  readonly #open: (first: unknown) => Promise<OutputWriter>;
  #writer: OutputWriter | undefined;
  #waiting: OutputRecord[] = [];

  constructor(open: (first: unknown) => Promise<OutputWriter>) {
    this.#open = open;
  }

  add(record: OutputRecord): void {
    this.#waiting.push(record);
    this.count++;
  }

  async ready(first: unknown): Promise<OutputWriter> {
    this.#writer ??= await this.#open(first);
    return this.#writer;
  }

  async flush(last = false): Promise<void> {
    const records = this.#waiting.splice(0);
    if (records.length === 0 && !last) return;
    const writer = await this.ready(records[0]?.value);
    await writer.write(records);
    await writer.prepare(last);
    await writer.publish();
  }

  async close(): Promise<void> {
    await this.#writer?.close();
  }
}
