// Memory for large batches, which is used again once the broker has them. A batch lives long enough to reach V8's old
// generation, and each 64 MB of buffers that die there cost a collection of the whole heap.
const [LEAST, BLOCK] = [2 ** 16, 2 ** 19];
const MOST_SPARE = 64;

const spare: Buffer[] = [];
/** The blocks that are in use, by their memory. */
const lent = new WeakMap<ArrayBufferLike, Buffer>();

/** At least this many bytes, with any contents. */
export function allocate(size: number): Buffer {
  if (size < LEAST || size > BLOCK) return Buffer.allocUnsafe(size);
  const block = spare.pop() ?? Buffer.allocUnsafeSlow(BLOCK);
  lent.set(block.buffer, block);
  return block;
}

/** Nothing may read these bytes any more, nor others of the same allocation. To leave it out is no leak. */
export function recycle({ buffer }: Uint8Array): void {
  const block = lent.get(buffer);
  if (block && lent.delete(buffer) && spare.length < MOST_SPARE) spare.push(block);
}
