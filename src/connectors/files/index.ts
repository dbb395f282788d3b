export { fileDestination } from './destination.ts';
export { listFiles } from './listing.ts';
export { openFileLog, sourceLog } from './log.ts';
export { checkNoOverwrite } from './overwrite.ts';
export { safeSegment } from './routes.ts';
export { type ByteSource, fileSource } from './source.ts';
export { outputClosed } from './standard-output.ts';
