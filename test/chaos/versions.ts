// What the upgrades run: its parameters choose the version.
import * as thalweg from 'thalweg';
import { flowOf } from '../engine/kafka/upgrade-app.ts';

const { z } = thalweg;

export default thalweg.pipeline({
  name: 'versions',
  params: { tag: z.string(), size: z.number(), join: z.boolean(), numbers: z.boolean() },
  flow: ({ tag, ...variant }) => flowOf(variant, tag, thalweg),
});
