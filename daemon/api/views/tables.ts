/** How large a router's tables are. */

import { type Prefix, versionOf } from '../../../protocol/address.js';
import { FAMILIES } from '../../../protocol/bgp/families/families.js';
import { Nlri } from '../../../protocol/bgp/nlri.js';
import { PrefixMap } from '../../../protocol/prefix-map.js';
import { AttributeFlag } from '../../../rib/store/attribute-pool.js';
import type { PathId } from '../../../rib/store/handles.js';
import { PathFlag } from '../../../rib/store/path-store.js';
import type { Vrf } from '../../../rib/vrf/vrf.js';
import { GLOBAL_VRF, leadsToEndpoint } from '../../../rib/vrf/vrf-settings.js';
import type { Router } from '../../router/router.js';
import { type FibClasses, sumClasses } from './fib-classes.js';

const key = new Nlri();

export interface VrfTableView {
  readonly name: string;
  readonly role: string;
  readonly fibEntries: number;
  /** Entries for this PE's own sites. */
  readonly local: number;
  /** Entries for other PEs' sites. */
  readonly remote: number;
  /** Hubs' defaults and virtual prefixes. */
  readonly virtual: number;
  readonly fibBytes: number;
  readonly classes: FibClasses;
}

export interface TablesView {
  /** Customer routes in any table, once each. Defaults, virtual prefixes and a hub's second copy are left out. */
  readonly vpnRoutes: number;
  readonly fibEntries: number;
  readonly paths: number;
  readonly attributeSets: number;
  readonly nextHopGroups: number;
  readonly memberships: number;
  readonly vrfs: readonly VrfTableView[];
  readonly classes: FibClasses;
}

function* countVrf({ rib, forwarding, config }: Router, vrf: Vrf): Generator<undefined, VrfTableView> {
  const { paths, pool } = rib.stores;
  const { serve = [], endpoints = [] } = config.vrfs.get(vrf.name)?.crio ?? {};
  const served = PrefixMap.of(serve);
  const own = PrefixMap.of(vrf.ownPrefixes());
  const fib = forwarding.of(vrf);
  const counts = { local: 0, remote: 0, virtual: 0 };
  const classes = sumClasses([]);
  const classOf = (prefix: Prefix): keyof FibClasses => {
    if (leadsToEndpoint(endpoints, prefix)) return 'tePrefixes';
    if (own.covers(prefix)) return 'teInduced';
    return served.covers(prefix) ? 'vpInduced' : 'perfInduced';
  };
  const isStandIn = (prefix: Prefix): boolean => {
    const table = vrf.routes.table(versionOf(prefix.address));
    const best = table.best(table.prefixes.find(key.setPrefix(prefix)));
    return best !== 0 && pool.has(paths.attributes(best), AttributeFlag.standIn);
  };
  for (const { prefix, hops } of fib.entries()) {
    const virtual = pool.standIns > 0 && isStandIn(prefix);
    counts[virtual ? 'virtual' : hops[0].kind === 'tunnel' ? 'remote' : 'local']++;
    classes[virtual ? 'virtualPrefixes' : classOf(prefix)]++;
    yield;
  }
  return { name: vrf.name, role: vrf.policy.role, fibEntries: fib.size, ...counts, fibBytes: fib.byteLength, classes };
}

/** Walks the tables, and yields after each prefix so that the caller can pause. */
export function* countTables(router: Router): Generator<undefined, TablesView> {
  const { rib, forwarding } = router;
  const { paths, pool } = rib.stores;
  // A hub's copy counts where it is the only form in which a VRF has the route.
  const counts = (path: PathId): boolean => {
    if (pool.has(paths.attributes(path), AttributeFlag.standIn)) return false;
    if (!pool.has(paths.attributes(path), AttributeFlag.passedOn)) return true;
    const copy = paths.firstImported(path);
    return copy !== 0 && paths.has(copy, PathFlag.best);
  };
  let vpnRoutes = 0;
  for (const table of rib.vpn.tables) {
    for (const prefix of table.walk()) {
      if (table.pathsOf(prefix).some(counts)) vpnRoutes++;
      yield;
    }
  }
  const vrfs: VrfTableView[] = [];
  for (const vrf of [...rib.vrfs.values()]) vrfs.push(yield* countVrf(router, vrf));
  return {
    vpnRoutes,
    fibEntries: forwarding.size,
    paths: paths.size,
    attributeSets: pool.count,
    nextHopGroups: forwarding.groups.size,
    memberships: rib.table(FAMILIES.rtc).size,
    vrfs: vrfs.filter((view) => view.name !== GLOBAL_VRF || view.fibEntries > 0),
    classes: sumClasses(vrfs.map((view) => view.classes)),
  };
}
