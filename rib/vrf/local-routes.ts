import { type Prefix, versionOf } from '../../protocol/address.js';
import {
  decodeAttributes,
  encodeAttributes,
  encodeIfFits,
  type PathAttributes,
} from '../../protocol/bgp/attributes.js';
import { weightCommunity } from '../../protocol/bgp/communities.js';
import { Nlri } from '../../protocol/bgp/nlri.js';
import { PrefixMap } from '../../protocol/prefix-map.js';
import { applyChanges } from '../policy/changes.js';
import { REJECT, RoutePolicy, type Rule, UNCHANGED } from '../policy/route-policy.js';
import { type LocalKind, Source } from '../store/source.js';
import type { Job } from '../store/work-queue.js';
import type { RouteTable } from '../table/route-table.js';
import type { Exit, VrfRoutes } from './vrf-routes.js';
import type { Identity, StaticRoute } from './vrf-settings.js';

export interface LocalRoute extends StaticRoute {
  /** What it has before its `attributes` are set. */
  readonly base?: Partial<PathAttributes>;
}

export interface LocalRoutesOwner {
  readonly routes: VrfRoutes;
  readonly identity: Identity;
  /** Undefined while a static route leads nowhere, and so is kept out of the table. */
  exitOf(route: StaticRoute): Exit | undefined;
  tooLarge(prefix: Prefix): void;
}

const key = new Nlri();
const added = new Nlri();
const BARE = { origin: 0, asPath: [] };
/** Most routes of most sites have no attribute of their own. */
const BARE_SET = encodeAttributes(BARE);

/** The routes of one kind that a VRF makes itself. */
export class LocalRoutes {
  private readonly source: Source;
  private readonly current = new PrefixMap<LocalRoute>();
  private policy = RoutePolicy.NONE;

  constructor(
    private readonly owner: LocalRoutesOwner,
    kind: LocalKind,
  ) {
    this.source = new Source({ protocol: 'local', kind, name: 'local', routerId: owner.identity.routerId });
  }

  get size(): number {
    return this.current.size;
  }

  get(prefix: Prefix): LocalRoute | undefined {
    return this.current.get(prefix);
  }

  values(): Iterable<LocalRoute> {
    return this.current.values();
  }

  isInTable({ prefix }: LocalRoute): boolean {
    return this.tableOf(prefix).pathOf(key.setPrefix(prefix), this.source) !== 0;
  }

  set(route: LocalRoute): void {
    const { prefix } = route;
    const table = this.tableOf(prefix);
    const { pool } = table.stores;
    this.current.set(prefix, route);
    // A route of any other kind is made anew whenever its links change.
    const exit =
      this.source.kind === 'static' ? this.owner.exitOf(route) : { discard: route.discard, interface: route.interface };
    const set = exit && this.attributesOf(route, table);
    const nlri = added.setPrefix(prefix);
    if (!exit || !set) {
      table.withdraw(nlri, this.source);
      return;
    }
    const attributes = pool.intern(set);
    nlri.label = this.owner.routes.numberOf(exit);
    table.announce(nlri, this.source, attributes);
    pool.release(attributes);
  }

  delete(prefix: Prefix): void {
    if (this.current.delete(prefix)) this.tableOf(prefix).withdraw(new Nlri().setPrefix(prefix), this.source);
  }

  /** The new ones come before the old ones go. */
  *replace(routes: Iterable<LocalRoute>, rules?: readonly Rule[]): Job {
    const kept = new PrefixMap<LocalRoute>();
    this.policy = RoutePolicy.of(rules);
    for (const route of routes) {
      if (!kept.get(route.prefix)) this.set(route);
      kept.set(route.prefix, route);
      yield;
    }
    for (const { prefix } of [...this.current.values()]) {
      if (!kept.get(prefix)) this.delete(prefix);
      yield;
    }
  }

  /** Asks again where each route leads. */
  readonly review = (): Job => this.reviewAll();

  private *reviewAll(): Job {
    for (const route of this.current.values()) {
      const table = this.tableOf(route.prefix);
      const path = table.pathOf(key.setPrefix(route.prefix), this.source);
      const exit = this.owner.exitOf(route);
      if (path ? !exit || this.owner.routes.numberOf(exit) !== table.stores.paths.label(path) : exit) this.set(route);
      yield;
    }
  }

  private tableOf({ address }: Prefix): RouteTable {
    return this.owner.routes.table(versionOf(address));
  }

  private attributesOf(
    { prefix, via, weight, base, attributes }: LocalRoute,
    { family }: RouteTable,
  ): Buffer | undefined {
    if (!via && weight === undefined && !base && !attributes && this.policy.isEmpty) return BARE_SET;
    const extendedCommunities = weight === undefined ? [] : [weightCommunity(this.owner.identity.as, weight)];
    const plain = { nextHop: via, ...BARE, extendedCommunities, ...base };
    let set = encodeIfFits(attributes ? applyChanges(plain, attributes, []) : plain);
    const outcome = set ? this.policy.evaluate({ prefix, family, source: this.source }, set) : UNCHANGED;
    if (outcome === REJECT) return undefined;
    // The next hop is the gateway that the FIB needs, so no rule replaces it.
    if (set && outcome !== UNCHANGED)
      set = encodeIfFits({ ...this.policy.change(outcome, decodeAttributes(set), []), nextHop: via });
    if (!set) this.owner.tooLarge(prefix);
    return set;
  }
}
