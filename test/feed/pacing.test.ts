import { describe, expect, it } from 'vitest';
import { Playback, TokenBucket } from '../../src/feed/pacing.ts';

/** How many records pass in a stretch of time, with timers that each fire `late`. */
function passed(bucket: TokenBucket, from: number, to: number, late: number): number {
  let count = 0;
  for (let now = from; now < to; ) {
    const wait = bucket.take(now);
    if (wait === 0) count++;
    else now += wait + late;
  }
  return count;
}

describe('a token bucket', () => {
  it.each([0.5, 3, 1000, 20_000])('keeps to %d a second although its timers are late', (rate) => {
    expect(passed(new TokenBucket(rate), 0, 60_000, 17) / 60 / rate).toBeCloseTo(1, 2);
  });

  it('makes up for no more than half a second after a stall', () => {
    const bucket = new TokenBucket(100);
    bucket.take(0);
    expect(passed(bucket, 60_000, 60_001, 1)).toBe(51);
  });
});

describe('playback', () => {
  it("follows the records' times, sped up, and sends a straggler at once", () => {
    const playback = new Playback(60);
    expect([playback.take(5, 60_000), playback.take(5, 120_000), playback.take(1005, 90_000)]).toEqual([0, 1000, 0]);
    playback.rewind();
    expect([playback.take(2000, 60_000), playback.take(2000, 66_000)]).toEqual([0, 100]);
  });
});
