/** The table of what can happen to a running lab. An event is a map with one of its keys. */

import * as z from 'zod';
import type { KeyPath } from '../../daemon/document/document.js';
import { kebabCase, section } from '../../daemon/document/values.js';
import { distributionEvent, migrateEvent, overridesEvent, tablesEvent, tunnelsEvent } from './design-events.js';
import type { EventKind } from './event-kind.js';
import { linkEvent, routerEvent } from './failure-events.js';
import { overlapEvent, repeatEvent, waitEvent } from './timed-events.js';
import { accessEvent, planEvent, routesEvent, targetsEvent } from './vpn-events.js';

const CHANGES = {
  failRouter: routerEvent(true),
  restoreRouter: routerEvent(false),
  failLink: linkEvent(true),
  restoreLink: linkEvent(false),
  failAccess: accessEvent(true),
  restoreAccess: accessEvent(false),
  announce: routesEvent('announce'),
  withdraw: routesEvent('withdraw'),
  targets: targetsEvent,
  overrides: overridesEvent,
  tables: tablesEvent,
  distribution: distributionEvent,
  migrate: migrateEvent,
  plan: planEvent,
  tunnels: tunnelsEvent,
};

type Kinds = Record<string, Pick<EventKind<unknown>, 'schema'>>;
type OneOf<Table extends Kinds> = {
  [Key in keyof Table]: { [Own in Key]: z.output<Table[Key]['schema']> } & {
    [Other in Exclude<keyof Table, Key>]?: undefined;
  };
}[keyof Table] & { readonly silent?: boolean };

function keysFor(table: Kinds): z.ZodRawShape {
  return Object.fromEntries(
    Object.entries(table).map(([key, { schema }]) => [key, z.union([z.undefined(), schema]).optional()]),
  );
}

function oneOf<Table extends Kinds>(table: Table, further: z.ZodRawShape = {}): z.ZodType<OneOf<Table>> {
  const when = ({ issues }: { issues: readonly unknown[] }): boolean => issues.length === 0;
  return section({ ...keysFor(table), ...further })
    .refine(({ silent, ...event }) => Object.keys(event).length === 1, {
      error: 'an event has exactly one key, such as fail-router',
      when,
    })
    .refine(
      ({ silent, failRouter, failLink, failAccess }) => !silent || (failRouter ?? failLink ?? failAccess) !== undefined,
      {
        path: ['silent'],
        error: 'only fail-router, fail-link and fail-access can be silent',
        when,
      },
    ) as z.ZodType<OneOf<Table>>;
}

const SILENT = { silent: z.boolean().optional() };
const SINGLE = { ...CHANGES, waitMs: waitEvent };
type SingleEvent = OneOf<typeof SINGLE>;
const singleSchema = oneOf(SINGLE, SILENT);

const EVENTS = {
  ...SINGLE,
  overlap: overlapEvent<SingleEvent>(singleSchema, describeEvent),
  repeat: repeatEvent<SingleEvent>(singleSchema, describeEvent),
};

export type LabEvent =
  | (SingleEvent & {
      readonly overlap?: undefined;
      readonly repeat?: undefined;
    })
  | OneOf<typeof EVENTS>;

export const eventSchema: z.ZodType<LabEvent> = oneOf(EVENTS, SILENT);
/** One change, for a schedule that keeps its own time. */
export const changeSchema: z.ZodType<LabEvent> = oneOf(CHANGES);

/** By its key in a file. */
export const EVENT_KINDS = new Map<string, EventKind<unknown>>(
  Object.entries(EVENTS).map(([key, kind]) => [kebabCase(key), kind]),
);

export function openEvent(event: object): { key: string; kind: EventKind<unknown>; value: unknown } {
  const [[key, value]] = Object.entries(event).filter(([name, one]) => name !== 'silent' && one !== undefined);
  return { key: kebabCase(key), kind: EVENT_KINDS.get(kebabCase(key)) as EventKind<unknown>, value };
}

export function describeEvent(event: { readonly silent?: boolean } & object): string {
  const { key, kind, value } = openEvent(event);
  return `${key} ${kind.words(value)}${event.silent ? ' silently' : ''}`;
}

/** The single events that one stands for, in their order, each with its place in it. */
export function partsOf(event: LabEvent): { readonly event: LabEvent; readonly path: KeyPath }[] {
  const { overlap, repeat } = event;
  if (overlap) return overlap.map((one, at) => ({ event: one, path: ['overlap', at] }));
  if (!repeat) return [{ event, path: [] }];
  const once = repeat.events.map((one, at) => ({ event: one, path: ['repeat', 'events', at] }));
  return Array.from({ length: repeat.times }, () => once).flat();
}
