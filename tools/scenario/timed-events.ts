/** Events that wait, overlap and repeat. */

import * as z from 'zod';
import { section, wholeNumber } from '../../daemon/document/values.js';
import { counted } from '../base/words.js';
import { type EventKind, eventKind } from './event-kind.js';

const LONGEST_WAIT_MS = 3_600_000;
const MOST_REPEATS = 1000;

/** An event that holds others has no effect of its own. */
const NO_EFFECT = { stages: 'at once', effect: () => ({}) } as const;

export const waitEvent = eventKind({
  ...NO_EFFECT,
  schema: z.number().min(0).max(LONGEST_WAIT_MS),
  words: String,
  fromWords: (words) => (words.length === 1 && Number.isFinite(Number(words[0])) ? Number(words[0]) : undefined),
});

const someOf = <Event>(event: z.ZodType<Event>): z.ZodType<Event[]> => z.array(event).min(1, 'give at least one event');

function listWords<Event>(events: readonly Event[], describe: (event: Event) => string): string {
  return events.length > 3 ? `${describe(events[0])} and ${events.length - 1} more` : events.map(describe).join(', ');
}

/** Each of its events begins with the one before, or after a `wait-ms`, whether or not the lab has converged. */
export function overlapEvent<Event>(event: z.ZodType<Event>, describe: (event: Event) => string): EventKind<Event[]> {
  return { ...NO_EFFECT, schema: someOf(event), words: (events) => listWords(events, describe) };
}

/** The same, several times over. */
export function repeatEvent<Event>(
  event: z.ZodType<Event>,
  describe: (event: Event) => string,
): EventKind<{ times: number; events: Event[] }> {
  return {
    ...NO_EFFECT,
    schema: section({ times: wholeNumber(1, MOST_REPEATS), events: someOf(event) }),
    words: ({ times, events }) => `${counted(times, 'time')} ${listWords(events, describe)}`,
  };
}
