/**
 * CRIO (Zhang, Francis, Wang and Yoshida, 2006). A server advertises a virtual prefix and holds every route inside it.
 * Any other PE holds the virtual prefix in their place.
 *
 * A server installs no entry for its own virtual prefix: a packet that matches nothing inside must still be able to
 * follow a site's shorter route. That cannot loop, since a PE ignores virtual prefixes inside those it owns or serves.
 */
import type { Prefix } from '../../protocol/address.js';
import type { Interest } from '../../protocol/interest.js';
import { PrefixMap } from '../../protocol/prefix-map.js';
import type { Offer, PolicyRoute, PolicyVrf, TablePolicy } from '../table-policy.js';

export interface CrioOptions {
  readonly virtualPrefixes: readonly Prefix[];
  readonly serve: readonly Prefix[];
  /** Routes for exactly these prefixes are held even under a live virtual prefix. */
  readonly keep: readonly Prefix[];
  /** Hold every route as well as the virtual prefixes: the safe step between two plans. */
  readonly holdAll: boolean;
}

class Crio implements TablePolicy {
  readonly role: string;
  waiting = false;
  private readonly virtual: PrefixMap<Prefix>;
  private readonly heard = new Set<Prefix>();
  /** The prefixes inside which this PE holds everything. */
  private complete = new PrefixMap<Prefix>();

  constructor(
    private readonly vrf: PolicyVrf,
    private readonly options: CrioOptions,
  ) {
    this.role = options.serve.length > 0 ? 'server' : 'crio';
    this.virtual = PrefixMap.of(options.virtualPrefixes);
  }

  interests(): Interest[] {
    const { vrf, options } = this;
    const inside = [...options.serve, ...vrf.ownPrefixes()];
    this.complete = PrefixMap.of(inside);
    const elsewhere = options.virtualPrefixes.filter((prefix) => !this.complete.covers(prefix));
    // A site's route for the very same prefix serves as well, because its PE holds everything inside it.
    const live = elsewhere.filter((prefix) => vrf.remoteRoutes(prefix).length > 0);
    for (const prefix of live) this.heard.add(prefix);
    const awaited = vrf.starting ? elsewhere.filter((prefix) => !this.heard.has(prefix)) : [];
    this.waiting = awaited.length > 0;
    const except = options.holdAll ? [] : [...live, ...awaited];
    const narrowing = { except, inside, exact: [...elsewhere, ...options.keep] };
    return vrf.imports.map((target) => ({ target, narrowing }));
  }

  rank({ prefix, virtual }: PolicyRoute): number | undefined {
    if (!virtual) return 0;
    return this.virtual.get(prefix) && !this.complete.covers(prefix) ? 1 : undefined;
  }

  offers(): Offer[] {
    return this.options.serve.map((prefix) => ({ prefix, targets: this.vrf.exports }));
  }

  routesChanged(prefix: Prefix): void {
    if (this.virtual.get(prefix)) this.vrf.replan();
  }

  ownPrefixesChanged(): void {
    this.vrf.replan();
  }
}

export function crioTables(vrf: PolicyVrf, options: CrioOptions): TablePolicy {
  return new Crio(vrf, options);
}
