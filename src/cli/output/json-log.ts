import { destination, pino, stdTimeFunctions } from 'pino';
import { speakWith } from './terminal.ts';

/** From now on, standard error gets one JSON object a line. */
export function logAsJson(): void {
  const logger = pino(
    { messageKey: 'message', timestamp: stdTimeFunctions.isoTime, formatters: { level: (level) => ({ level }) } },
    destination({ fd: 2, sync: true }),
  );
  speakWith((text, level, fields) => logger[level](fields, '%s', text.trim()));
}
