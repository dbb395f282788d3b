import { all, type Estimator, type Stream, tumbling } from 'thalweg';
import { expect, test } from 'vitest';
import { input, rows } from './timeline.ts';

const remembering: Estimator<number, { saw: string }, string> = {
  format: 'remembering/1',
  fit: (values) => [...values].join(''),
  predict: (model) => ({ saw: model }),
  unscored: { saw: 'nothing' },
};

const shown = (scored: Stream<{ saw: string; version: string | null }>) =>
  scored.map(({ saw, version }) => `${saw}:${version?.replace(/-\w+$/, '') ?? null}`);

test('a record gets the newest version whose window has ended, fitted in event-time order', async () => {
  const flow = () => shown(input('live').apply(input('past').window(tumbling(10)).fit(remembering)));
  expect(await rows(flow, { past: 'a@5=1 b@2=2 a@10=3', live: 'a@9 a@10 a@19 a@45' })).toBe(
    'a@9=nothing:null a@10=21:10 a@19=21:10 a@45=3:20',
  );
});

test('a record behind its watermark gets the version of that watermark, and keeps its time', async () => {
  const flow = () => shown(input('live').apply(input('past').window(tumbling(10)).fit(remembering)));
  expect(await rows(flow, { past: 'a@5=1', live: 'a@12 b@3' })).toBe('a@12=1:10 b@3=1:10');
});

test('a key keeps its own version through windows in which it has no records', async () => {
  const flow = () => shown(input('live').apply(input('past').window(tumbling(10)).fit(remembering, { perKey: true })));
  expect(await rows(flow, { past: 'a@1=1 b@2=2 a@11=3', live: 'a@20 b@20 c@20' })).toBe(
    'a@20=3:20 b@20=2:10 c@20=nothing:null',
  );
});

test('a version from all() is valid at all times, even for the stream that it was fitted on', async () => {
  const flow = (stream = input()) => shown(stream.apply(stream.window(all()).fit(remembering)));
  expect(await rows(flow, 'a@1=4 a@2=5')).toBe('a@1=45:all a@2=45:all');
});
