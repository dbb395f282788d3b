/** Where the fields of a record batch's header stand, in bytes from its start (message format 2). */
export const BASE_OFFSET = 0;
/** It counts the bytes after itself. */
export const LENGTH = 8;
export const LEADER_EPOCH = 12;
export const MAGIC = 16;
/** CRC-32C of everything after itself. */
export const CRC = 17;
export const ATTRIBUTES = 21;
export const LAST_OFFSET_DELTA = 23;
export const BASE_TIMESTAMP = 27;
export const MAX_TIMESTAMP = 35;
export const PRODUCER_ID = 43;
export const PRODUCER_EPOCH = 51;
export const BASE_SEQUENCE = 53;
export const RECORD_COUNT = 57;
export const RECORDS = 61;

// The bits of ATTRIBUTES.
export const COMPRESSION_BITS = 0b111;
export const LOG_APPEND_TIME = 1 << 3;
export const TRANSACTIONAL = 1 << 4;
export const CONTROL = 1 << 5;
