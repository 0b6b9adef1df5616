/** Routers and links that fail, and come back. */

import * as z from 'zod';
import { name, section } from '../../daemon/document/values.js';
import { joins, routerNames } from '../topology/topology.js';
import type { EventKind } from './event-kind.js';
import { linkEnds } from './topology-schema.js';

function toggled<T>(set: ReadonlySet<T>, items: readonly T[], present: boolean): Set<T> {
  return new Set(present ? [...set, ...items] : [...set].filter((item) => !items.includes(item)));
}

export const routerEvent = (fails: boolean): EventKind<string> => ({
  schema: name,
  stages: 'at once',
  words: (router) => router,
  origins: (router) => [router],
  effect(router, { failedRouters, silentRouters = new Set() }, check, topology, silent) {
    check.oneOf('router', router, routerNames(topology));
    if (silent && failedRouters.has(router)) throw check.error(`${router} has failed already`);
    return {
      failedRouters: toggled(failedRouters, [router], fails),
      silentRouters: toggled(silentRouters, [router], silent),
    };
  },
});

export const linkEvent = (fails: boolean): EventKind<{ a: string; b: string }> => ({
  schema: z.union([section({ a: name, b: name }), linkEnds.transform(([a, b]) => ({ a, b }))]),
  stages: 'at once',
  words: ({ a, b }) => `${a} ${b}`,
  origins: ({ a, b }) => [a, b],
  effect({ a, b }, { failedLinks, silentLinks = new Set() }, check, topology, silent) {
    const links = topology.links.filter((link) => joins(link, a, b));
    if (links.length === 0) throw check.error(`there is no link between ${a} and ${b}`);
    if (silent && links.some((link) => failedLinks.has(link))) throw check.error('that link has failed already');
    return { failedLinks: toggled(failedLinks, links, fails), silentLinks: toggled(silentLinks, links, silent) };
  },
});
