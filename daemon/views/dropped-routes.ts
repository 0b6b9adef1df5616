/** A router keeps no route that it does not want. To tell of those, it asks its neighbours again and watches what comes. */
import { contains, type Prefix, versionOf } from '../../protocol/address.js';
import { UNICAST, VPN } from '../../protocol/bgp/family.js';
import { forEachNlri, Nlri } from '../../protocol/bgp/nlri.js';
import type { Announcement } from '../../protocol/bgp/update-decoder.js';
import type { Vrf } from '../../rib/vrf.js';
import type { Exchange } from '../bgp/exchange.js';
import type { Router } from '../router/router.js';
import type { Candidate } from './explain.js';

const LONGEST_WAIT_MS = 30_000;
const POLL_MS = 20;

function judge(vrf: Vrf, exchange: Exchange, destination: Prefix, { routes, attributes }: Announcement): Candidate[] {
  const { pool } = vrf.rib.stores;
  const { family } = routes;
  const found: Candidate[] = [];
  const route = new Nlri();
  forEachNlri(routes, route, () => {
    const prefix = route.prefix(family);
    if (!contains(prefix, destination)) return;
    const verdict = exchange.inbound.judge(family, prefix, attributes);
    const id = pool.intern(Buffer.isBuffer(verdict) ? verdict : attributes);
    const why = Buffer.isBuffer(verdict) ? family.vpn && vrf.whyRefused(prefix, id) : verdict;
    const from = exchange.peering.source.name;
    if (why)
      found.push({ ...route.describe(family), from, nextHop: pool.nextHop(id).address, stage: why[0], reason: why[1] });
    pool.release(id);
  });
  return found;
}

export async function findDropped({ bgp, host }: Router, vrf: Vrf, destination: Prefix): Promise<Candidate[]> {
  const version = versionOf(destination.address);
  const found: Candidate[] = [];
  const exchanges = bgp.exchanges.filter(({ peering }) => peering.terms.refresh);
  const stops = exchanges.map((exchange) => {
    const families = [VPN[version], ...(exchange.peering.config.vrf === vrf.name ? [UNICAST[version]] : [])];
    const tap = (announcement: Announcement): void => {
      if (families.includes(announcement.routes.family)) found.push(...judge(vrf, exchange, destination, announcement));
    };
    exchange.inbound.taps.add(tap);
    exchange.refetch(families);
    return () => exchange.inbound.taps.delete(tap);
  });
  const waiting = (): boolean =>
    bgp.exchanges.some((exchange) => exchanges.includes(exchange) && !exchange.arrivals.complete);
  for (let waitedMs = 0; waiting() && waitedMs < LONGEST_WAIT_MS; waitedMs += POLL_MS) {
    await new Promise<void>((resolve) => host.setTimer(POLL_MS, resolve));
  }
  for (const stop of stops) stop();
  return found;
}
