const SEED = 0x9747b28c;
const M = 0x5bd1e995;

/** MurmurHash2 (Appleby, 2008) of the first `length` bytes, with the seed of Kafka's Java client. */
export function murmur2(bytes: Uint8Array, length = bytes.length): number {
  let hash = SEED ^ length;
  let at = 0;
  for (; at + 4 <= length; at += 4) {
    const word = Math.imul(bytes[at] | (bytes[at + 1] << 8) | (bytes[at + 2] << 16) | (bytes[at + 3] << 24), M);
    hash = Math.imul(hash, M) ^ Math.imul(word ^ (word >>> 24), M);
  }
  if (at < length) {
    for (let shift = 0; at < length; shift += 8) hash ^= bytes[at++] << shift;
    hash = Math.imul(hash, M);
  }
  hash = Math.imul(hash ^ (hash >>> 13), M);
  return hash ^ (hash >>> 15);
}

const scratch = new Uint8Array(256);

function hashOfText(text: string): number {
  if (text.length > scratch.length) return murmur2(Buffer.from(text));
  for (let index = 0; index < text.length; index++) {
    const unit = text.charCodeAt(index);
    if (unit > 0x7f) return murmur2(Buffer.from(text));
    scratch[index] = unit;
  }
  return murmur2(scratch, text.length);
}

/** The partition to which Java's producer sends this key. Text counts as its UTF-8. */
export function partitionOf(key: string | Uint8Array, partitions: number): number {
  return ((typeof key === 'string' ? hashOfText(key) : murmur2(key)) & 0x7fffffff) % partitions;
}
