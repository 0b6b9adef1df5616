/** Who announces each of a VPN's prefixes, and how many FIB entries each PE needs in each role. PEs are numbered. */
import { type Prefix, prefixOf, versionOf } from '../../../protocol/address.js';
import { PrefixMap } from '../../../protocol/prefix-map.js';
import type { Vpn } from '../../scenario/vpn.js';

export interface Route {
  readonly prefix: Prefix;
  /** Each with its weight, if it has one. Several make a multihomed site. */
  readonly owners: Map<number, number | undefined>;
  /** The PEs that hold it even as spokes: its owners, and those with a prefix around it. */
  readonly holders: Set<number>;
}

export class VpnRoutes {
  readonly table = new PrefixMap<Route>();
  readonly all: Route[] = [];
  readonly spokeEntries: number[];

  constructor(vpn: Vpn, pes: ReadonlyMap<string, number>) {
    for (const { pe, prefixes, weight } of vpn.sites) {
      for (const prefix of prefixes) this.routeFor(prefix).owners.set(pes.get(pe) as number, weight);
    }
    const versions = new Set(this.all.map(({ prefix }) => versionOf(prefix.address)));
    this.spokeEntries = new Array(pes.size).fill(versions.size);
    for (const route of this.all) {
      for (let around: Route | undefined = route; around; around = this.parentOf(around)) {
        for (const pe of around.owners.keys()) route.holders.add(pe);
      }
      // A site's default shares its entry with the hubs' default.
      if (route.prefix.length > 0) for (const pe of route.holders) this.spokeEntries[pe]++;
    }
  }

  /** The route that traffic to a prefix follows. */
  match({ address, length }: Prefix): Route | undefined {
    return this.table.match(address, length);
  }

  private parentOf({ prefix }: Route): Route | undefined {
    return prefix.length === 0 ? undefined : this.match(prefixOf(prefix.address, prefix.length - 1));
  }

  private routeFor(prefix: Prefix): Route {
    let route = this.table.get(prefix);
    if (!route) {
      route = { prefix, owners: new Map(), holders: new Set() };
      this.table.set(prefix, route);
      this.all.push(route);
    }
    return route;
  }
}
