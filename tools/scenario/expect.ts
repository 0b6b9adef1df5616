/** What a scenario expects of its lab, as it is written. */
import * as z from 'zod';
import { addressText, name, oneOrMore, section, wholeNumber } from '../../daemon/document/values.js';
import type { Checker } from './checker.js';
import { DISTRIBUTION_CHOICES, TABLES_CHOICES } from './choices.js';
import { describeEvent, type LabEvent } from './events.js';
import type { Vpn } from './vpn.js';

const count = wholeNumber(0).optional();
const milliseconds = z.number().min(0).optional();
const anyOf = (...values: unknown[]): boolean => values.some((value) => value !== undefined);

const entries = section({
  /** Left out, it is the sum over all. `*` is each in turn. */
  router: name.optional(),
  vpn: name.optional(),
  equals: count,
  min: count,
  max: count,
})
  .refine(({ equals, min, max }) => anyOf(equals, min, max), 'give `equals`, `min` or `max`')
  .refine(({ equals, min, max }) => !anyOf(equals) || !anyOf(min, max), 'give `equals` or bounds, not both')
  .refine(({ min = 0, max = min }) => min <= max, '`min` is above `max`');

const path = section({
  vpn: name,
  from: name,
  to: addressText,
  /** The PEs that look the packet up, with both ends. */
  pes: z.array(name).min(1).optional(),
  arrives: z.boolean().default(true),
  maxDelayMs: milliseconds,
});

const convergence = section({ maxMs: milliseconds, maxMessages: count }).refine(
  ({ maxMs, maxMessages }) => anyOf(maxMs, maxMessages),
  'give `max-ms` or `max-messages`',
);

const loss = section({ maxPackets: count, maxOutageMs: milliseconds }).refine(
  ({ maxPackets, maxOutageMs }) => anyOf(maxPackets, maxOutageMs),
  'give `max-packets` or `max-outage-ms`',
);

export const expectationSchema = section({
  name: name.optional(),
  /** `start`, `end`, `always`, an event's number from 1, or its words as a run prints them. */
  when: name.default('end'),
  /** It applies only while the lab has one of these. */
  tables: oneOrMore(z.enum(TABLES_CHOICES)).optional(),
  distribution: oneOrMore(z.enum(DISTRIBUTION_CHOICES)).optional(),
  entries: entries.optional(),
  path: path.optional(),
  convergence: convergence.optional(),
  loss: loss.optional(),
}).refine(
  (one) => [one.entries, one.path, one.convergence, one.loss].filter(Boolean).length === 1,
  'an expectation has exactly one of entries, path, convergence and loss',
);

export type Expectation = z.output<typeof expectationSchema>;

/** The steps after which it is checked. 0 is the start, when no packet flows yet that could be lost. */
export function stepsOf({ when, loss }: Expectation, events: readonly LabEvent[]): number[] {
  const words = ['start', ...events.map(describeEvent)];
  const chosen = (step: number): boolean =>
    ['always', words[step], String(step)].includes(when) || (when === 'end' && step === events.length);
  return [...words.keys()].filter((step) => chosen(step) && (step > 0 || !loss));
}

export function checkExpectation(
  expectation: Expectation,
  { events, vpns }: { readonly events: readonly LabEvent[]; readonly vpns: readonly Vpn[] },
  check: Checker,
): void {
  const { when, entries, path } = expectation;
  if (!/^\d+$/.test(when))
    check.at('when').oneOf('step', when, ['start', 'end', 'always', ...events.map(describeEvent)]);
  else if (Number(when) > events.length) throw check.at('when').error(`there is no event ${when}, of ${events.length}`);
  if (stepsOf(expectation, events).length === 0) throw check.at('loss').error('loss is counted during an event only');
  const vpnNames = vpns.map((vpn) => vpn.name);
  if (entries?.router !== undefined && entries.router !== '*') check.at('entries', 'router').router(entries.router);
  if (entries?.vpn !== undefined) check.at('entries', 'vpn').oneOf('VPN', entries.vpn, vpnNames);
  if (!path) return;
  check.at('path', 'vpn').oneOf('VPN', path.vpn, vpnNames);
  check.at('path', 'from').router(path.from);
  for (const [at, pe] of path.pes?.entries() ?? []) check.at('path', 'pes', at).router(pe);
  if (path.pes && path.pes[0] !== path.from) throw check.at('path', 'pes').error(`the path begins at ${path.from}`);
}
