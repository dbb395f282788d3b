/** A bitmap without its runs of zeros: pairs of a word's index and its 32 bits, ascending, from `start` to `end`. */
export class Cover {
  words = new Int32Array(4);
  start = 0;
  end = 0;
  count = 0;

  /** `index` is never below that of an earlier call. */
  set(index: number, bit: number): void {
    this.count++;
    if (this.end > this.start && this.words[this.end - 2] === index) {
      this.words[this.end - 1] |= bit;
      return;
    }
    if (this.end === this.words.length) {
      const live = this.words.subarray(this.start, this.end);
      this.words = new Int32Array(2 * live.length + 4);
      this.words.set(live);
      [this.start, this.end] = [0, live.length];
    }
    this.words[this.end++] = index;
    this.words[this.end++] = bit;
  }

  clear(index: number, bit: number): void {
    this.count--;
    this.words[this.find(index) + 1] &= ~bit;
    while (this.start < this.end && this.words[this.start + 1] === 0) this.start += 2;
  }

  bitsAt(index: number): number {
    const at = this.find(index);
    return at < this.end && this.words[at] === index ? this.words[at + 1] : 0;
  }

  /** The first pair at or after `index`. */
  private find(index: number): number {
    let [low, high] = [this.start >> 1, this.end >> 1];
    if (this.words[this.start] >= index) return this.start;
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (this.words[2 * middle] < index) low = middle + 1;
      else high = middle;
    }
    return 2 * low;
  }
}
