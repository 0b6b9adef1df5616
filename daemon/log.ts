import { destination, type Logger, pino, stdTimeFunctions } from 'pino';

/** What is held for a reader that has stopped reading. Further lines are dropped. */
const MOST_BUFFERED_BYTES = 4 * 2 ** 20;

/** JSON lines on standard error. A full disk, a closed pipe or a slow reader costs log lines, and never routing. */
export function createLog(level: string): Logger {
  const stream = destination({ dest: 2, sync: false, maxLength: MOST_BUFFERED_BYTES });
  stream.on('error', () => {});
  const formatters = { level: (label: string) => ({ level: label }) };
  return pino({ level, base: undefined, timestamp: stdTimeFunctions.isoTime, formatters }, stream);
}
