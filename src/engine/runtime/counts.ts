/** What a lane has done since it was last asked. It counts once it is committed. */
export class Counts {
  /** Records by input, results by step, and records by output. */
  readonly read = new Map<string, number>();
  readonly results = new Map<string, number>();
  readonly written = new Map<string, number>();
  /** The rejected records, by the step that set them aside. An input's own go by its name. */
  readonly rejectedAt = new Map<string, number>();
  /** By `apply` step: the version of the model that scored its last record. */
  readonly versions = new Map<string, string>();
  /** What steps count for their warnings, by `ID NAME`. */
  readonly tallies = new Map<string, number>();
  /** The records that came behind a step's watermark and acted at it. */
  delayed = 0;
  late = 0;
  /** The late records whose reason is `idle`. */
  idle = 0;
  rejected = 0;
  firstRejection: string | undefined;
  /** By input: how much more grace would have kept all of its late records. */
  readonly shortBy = new Map<string, number>();

  add(other: Counts): void {
    for (const field of ['read', 'results', 'written', 'rejectedAt', 'tallies'] as const) {
      for (const [name, count] of other[field]) increase(this[field], name, count);
    }
    for (const field of ['late', 'idle', 'delayed', 'rejected'] as const) this[field] += other[field];
    for (const [step, version] of other.versions) this.versions.set(step, version);
    this.firstRejection ??= other.firstRejection;
    for (const [input, millis] of other.shortBy) this.fellShort(input, millis);
  }

  /** Moves a record that an output refused from the written to the rejected ones. */
  refused(output: string, reason: string): void {
    this.written.set(output, (this.written.get(output) ?? 0) - 1);
    increase(this.written, 'rejected', 1);
    increase(this.rejectedAt, `the output ${output}`, 1);
    this.rejected++;
    this.firstRejection ??= reason;
  }

  /** The first rejection as a sentence. Its reason may be a user's message, with a full stop of its own. */
  get firstRejectionText(): string {
    return `The first: ${this.firstRejection?.replace(/\.$/, '')}.`;
  }

  fellShort(input: string, millis: number): void {
    this.shortBy.set(input, Math.max(millis, this.shortBy.get(input) ?? 0));
  }
}

export function increase(counts: Map<string, number>, name: string, by: number): void {
  if (by > 0) counts.set(name, (counts.get(name) ?? 0) + by);
}
