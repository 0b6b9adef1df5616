/** What a plan costs in entries and in delay. */
import { round, sum } from '../../base/statistics.js';
import { stretchOf } from './direct-entries.js';
import type { Fibs } from './fibs.js';
import type { Layout } from './layout.js';
import { NONE } from './mappings.js';

export interface Figures {
  readonly fibEntries: number;
  /** Of the fullest router. */
  readonly mostEntries: number;
  /** Of the traffic between PEs, the share that takes one tunnel. */
  readonly directShare: number;
  /** The traffic's mean delay, over what it is with full tables. */
  readonly meanStretch: number;
  readonly meanDetourMs: number;
}

/** Over every router and mapping, whether or not it carries traffic. */
export interface Extremes {
  readonly maxStretch: number;
  readonly maxDelayMs: number;
  /** As a lab measures it, so with the packets that pass a server because a virtual prefix lies inside their mapping. */
  readonly maxDetourMs: number;
}

/** Where there is no traffic at all, every router is taken to send as much to every mapping. */
export function measure(layout: Layout): Figures {
  const total = { mbps: 0, direct: 0, delayMs: 0, directMs: 0 };
  const hasTraffic = layout.tables.some(({ table }) => table.demands.length > 0);
  for (const fibs of layout.tables) {
    const { table } = fibs;
    const add = (router: number, mapping: number, mbps: number): void => {
      const { direct, delayMs, directMs } = fibs.route(router, mapping);
      total.mbps += mbps;
      total.direct += direct ? mbps : 0;
      total.delayMs += mbps * delayMs;
      total.directMs += mbps * directMs;
    };
    for (const { router, mapping, mbps } of table.demands) add(router, mapping, mbps);
    for (const router of hasTraffic ? [] : table.members) {
      for (let mapping = 0; mapping < table.mappings.size; mapping++)
        if (!table.owns(router, mapping)) add(router, mapping, 1);
    }
  }
  const entries = layout.entries();
  const mbps = total.mbps || 1;
  return {
    fibEntries: sum(entries),
    mostEntries: Math.max(...entries),
    directShare: total.mbps > 0 ? round(total.direct / mbps, 6) : 1,
    meanStretch: round(stretchOf({ delayMs: total.delayMs / mbps, directMs: total.directMs / mbps }), 6),
    meanDetourMs: round((total.delayMs - total.directMs) / mbps, 6),
  };
}

/** Of the addresses in a virtual prefix that no mapping inside it takes, and that a server sends on by a shorter one. */
function overlaidDetoursMs(fibs: Fibs): number[] {
  const { table, virtualPrefixes } = fibs;
  const { mappings, backbone } = table;
  const toEnd = (from: number, mapping: number, delaysMs: readonly Float64Array[]): number =>
    sum(table.egresses(from, mapping), ({ router, share }) => share * delaysMs[from][router]);
  return virtualPrefixes.flatMap(({ prefix, start, end }, piece) => {
    const around = mappings.covering(prefix);
    let taken = 0;
    for (let at = start; at < end; at = mappings.ends[at]) taken += 2 ** (prefix.length - mappings.prefixes[at].length);
    if (around === NONE || taken === 1) return [];
    return table.members.flatMap((router) => {
      const server = fibs.serverOf(router, piece);
      if (server === undefined) return [];
      const delayMs = backbone.carriedMs[router][server] + toEnd(server, around, backbone.carriedMs);
      return delayMs - toEnd(router, around, backbone.distances.delayMs);
    });
  });
}

export function extremes({ tables }: Layout): Extremes {
  let [maxStretch, maxDelayMs, maxDetourMs] = [1, 0, 0];
  for (const fibs of tables) {
    for (const ms of overlaidDetoursMs(fibs)) maxDetourMs = Math.max(maxDetourMs, ms);
    fibs.forEachRoute((route) => {
      maxStretch = Math.max(maxStretch, stretchOf(route));
      maxDelayMs = Math.max(maxDelayMs, route.delayMs);
      maxDetourMs = Math.max(maxDetourMs, route.delayMs - route.directMs);
    });
  }
  return { maxStretch: round(maxStretch, 6), maxDelayMs: round(maxDelayMs, 6), maxDetourMs: round(maxDetourMs, 6) };
}
