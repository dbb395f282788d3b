import { Decoder, Encoder } from '@toondepauw/node-zstd';

const [encoder, decoder] = [new Encoder(3), new Decoder()];

export const compress = (bytes: Uint8Array): Uint8Array => encoder.encodeSync(bytes as Buffer);
export const decompress = (bytes: Uint8Array): Uint8Array => decoder.decodeSync(bytes as Buffer);
