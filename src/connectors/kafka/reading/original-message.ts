// The message that a record came from, for `to({ unchanged: true })`. It rides on the record's headers, which stateless
// steps hand on as they are, under a key that no function of the pipeline and no other output sees.
import type { Headers } from '../../../base/values.ts';
import type { Messages } from '../records/messages.ts';

const ORIGINAL = Symbol('original message');

export interface OriginalMessage {
  readonly messages: Messages;
  readonly index: number;
}

export const withOriginal = (headers: Headers, original: OriginalMessage): Headers =>
  Object.defineProperty(headers, ORIGINAL, { value: original });

export const originalOf = (headers: Headers | undefined): OriginalMessage | undefined =>
  (headers as { [ORIGINAL]?: OriginalMessage } | undefined)?.[ORIGINAL];
