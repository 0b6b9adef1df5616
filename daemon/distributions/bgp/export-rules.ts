/** Which routes go to a kind of peer, and with what attributes: RFC 4271 section 5.1, RFC 4456, RFC 4684 section 3.2. */

import { prepend, prependMember, withoutConfederations } from '../../../protocol/bgp/as-path.js';
import {
  DEFAULT_LOCAL_PREF,
  encodeIfFits,
  type PathAttributes,
  reflectAttributes,
} from '../../../protocol/bgp/attributes.js';
import { isTransitive, PASSED_ON, STAND_IN, WELL_KNOWN, withTargets } from '../../../protocol/bgp/communities.js';
import { FAMILIES, type Family, nextHopVersions } from '../../../protocol/bgp/families/families.js';
import { Nlri } from '../../../protocol/bgp/nlri.js';
import { facesCustomer, sendsOnlyToCustomer } from '../../../protocol/bgp/roles.js';
import { toTwoByteAs } from '../../../protocol/bgp/two-byte-as.js';
import { IMPLICIT_NULL } from '../../../protocol/mpls.js';
import type { RouteTarget } from '../../../protocol/vpn-identifiers.js';
import { applyChanges, COMMUNITY_KINDS } from '../../../rib/policy/changes.js';
import { REJECT, RoutePolicy, UNCHANGED } from '../../../rib/policy/route-policy.js';
import { subjectOf } from '../../../rib/policy/subject.js';
import { AttributeFlag } from '../../../rib/store/attribute-pool.js';
import { NO_PATH, type PathId, type PrefixId } from '../../../rib/store/handles.js';
import type { RouteTable } from '../../../rib/table/route-table.js';
import { DefaultRoute } from '../../../rib/update-group/default-route.js';
import type { ExportRules } from '../../../rib/update-group/export-rules.js';
import type { Vrf } from '../../../rib/vrf/vrf.js';
import { leadsToEndpoint } from '../../../rib/vrf/vrf-settings.js';
import type { SessionContext, SpeakerContext } from './context.js';
import type { ExportProfile } from './export-profile.js';
import { pathForExternal } from './external-path.js';

const key = new Nlri();

/** The well-known communities that keep a route from each kind of peer (RFC 1997). */
const KEPT_FROM = {
  internal: AttributeFlag.noAdvertise,
  confederation: AttributeFlag.noAdvertise | AttributeFlag.noExportSubconfed,
  external: AttributeFlag.noAdvertise | AttributeFlag.noExportSubconfed | AttributeFlag.noExport,
};

export class BgpExportRules implements ExportRules {
  readonly family: Family;
  readonly relabel: ExportRules['relabel'];
  readonly maxMessageSize: number;
  readonly addPath: boolean;
  readonly select: ((prefix: PrefixId) => PathId) | undefined;
  readonly substitute: DefaultRoute | undefined;
  private readonly policy: RoutePolicy;
  private readonly vrf: Vrf | undefined;
  private readonly withheldFlags: number;

  /** `peer` is given for memberships, where each peer is told of the best path that is not its own. `compare` stands in for the IGP cost. */
  constructor(
    private readonly speaker: SpeakerContext,
    private readonly table: RouteTable,
    private readonly profile: ExportProfile,
    peer?: SessionContext,
    compare?: (a: PathId, b: PathId) => number,
  ) {
    this.family = FAMILIES[profile.family];
    this.relabel = this.family.labelled && profile.self ? (path, route) => this.setLabels(path, route) : undefined;
    this.maxMessageSize = profile.maxMessageSize;
    this.addPath = profile.addPath;
    this.policy = new RoutePolicy(profile.policy);
    this.substitute = profile.defaultOriginate && new DefaultRoute(table, profile.defaultOriginate.when);
    this.vrf = speaker.rib.vrfs.get(profile.vrf ?? '');
    this.withheldFlags = KEPT_FROM[profile.kind] | (profile.withholdsStale ? AttributeFlag.longLivedStale : 0);
    if (peer) this.select = (prefix) => this.selectMembership(prefix, peer);
    else if (compare && !profile.addPath)
      this.select = (prefix) => table.decision.bestBy(compare, table.usablePaths(prefix)) ?? NO_PATH;
  }

  outcome(path: PathId): number {
    const { table, profile } = this;
    const { paths, pool } = table.stores;
    const attributes = paths.attributes(path);
    // As on other routers, no policy filters the default that we originate.
    if (path === this.substitute?.path) return UNCHANGED;
    if (!this.mayPass(path) || pool.has(attributes, this.withheldFlags)) return REJECT;
    if (this.family.stacks && (paths.stack(path)?.length ?? 1) > profile.mostLabels && !this.takesOurNextHop(path))
      return REJECT;
    // RFC 9234 section 5.
    if (profile.role && !facesCustomer(profile.role) && pool.onlyToCustomer(attributes) !== undefined) return REJECT;
    const standIn = pool.has(attributes, AttributeFlag.standIn);
    if (standIn && !profile.standIns) return REJECT;
    let outcome = UNCHANGED;
    if (!this.policy.isEmpty || profile.endpoints.length > 0 || this.vrf?.aggregates?.suppressesAny) {
      const subject = subjectOf(table, path);
      if (profile.endpoints.length > 0 && !standIn && !leadsToEndpoint(profile.endpoints, subject.prefix))
        return REJECT;
      if (!standIn && this.vrf?.aggregates?.suppresses(subject.prefix)) return REJECT;
      outcome = this.policy.evaluate(subject, pool.bytes(attributes));
    }
    if (profile.ipv6NextHops || !pool.nextHop(attributes).address.includes(':')) return outcome;
    return this.takesOurNextHop(path) || this.policy.nextHopsOf(outcome).at(-1)?.length === 1 ? outcome : REJECT;
  }

  targets(path: PathId, outcome: number): readonly RouteTarget[] {
    const { paths, pool } = this.table.stores;
    return this.policy.targetsAfter(outcome, pool.targetList(paths.attributes(path)).targets);
  }

  attributes(path: PathId, outcome: number): Buffer | undefined {
    const { table, profile } = this;
    const { paths, pool } = table.stores;
    const source = paths.source(path);
    const id = paths.attributes(path);
    let set: Buffer | undefined = pool.bytes(id);
    const reflects = profile.kind === 'internal' && this.isInternal(path);
    const asReflector = table.family === FAMILIES.rtc && profile.client;
    const plain = !profile.customer && profile.communities.length === COMMUNITY_KINDS.length;
    const asItIs = reflects && outcome === UNCHANGED && plain && !this.takesOurNextHop(path);
    if (!asItIs || !pool.hasLocalPref(id)) set = encodeIfFits(this.rewrite(path, outcome, reflects, asReflector));
    if (!set) return undefined;
    // A client would drop its own membership if it saw itself as the originator, and then send no routes for it.
    const originator = asReflector ? this.speaker.rib.identity.routerId : source.routerId;
    if (reflects && source.protocol === profile.gateway?.protocol)
      set = reflectAttributes(set, originator, profile.gateway.clusterId);
    if (reflects) set = reflectAttributes(set, originator, profile.clusterId);
    return profile.fourByteAs ? set : toTwoByteAs(set);
  }

  tooLarge(path: PathId): void {
    const { table } = this;
    const route = table.prefixes.load(table.stores.paths.prefix(path), key).describe(table.family);
    this.speaker.host.log.warn(
      route,
      `not advertised: with its attributes, an UPDATE would exceed ${this.maxMessageSize} bytes`,
    );
  }

  /** Learned from an internal peer, and not merely imported from the VPN table. */
  private isInternal(path: PathId): boolean {
    const { paths } = this.table.stores;
    const source = paths.source(path);
    return source.protocol !== 'local' && !source.external && !source.confederate && !paths.isImported(path);
  }

  private mayPass(path: PathId): boolean {
    const { paths, pool } = this.table.stores;
    const source = paths.source(path);

    if (source.protocol !== 'bgp' && source.protocol !== 'local' && !paths.isImported(path)) {
      // One with another next hop came from BGP, through another gateway.
      return (
        source.protocol === this.profile.gateway?.protocol &&
        pool.nextHop(paths.attributes(path)).address === source.name
      );
    }
    return this.profile.kind !== 'internal' || this.profile.client || source.client || !this.isInternal(path);
  }

  private setLabels(path: PathId, route: Nlri): void {
    if (this.takesOurNextHop(path)) route.setLabels([this.speaker.rib.swaps.labelFor(this.table, path, this.family)]);
    else if (this.family.stacks) route.label ||= IMPLICIT_NULL;
  }

  private takesOurNextHop(path: PathId): boolean {
    const { table, profile } = this;
    const { paths } = table.stores;
    if (!profile.self) return false;
    const isOwn = paths.source(path).protocol === 'local';
    // Inside the AS, a VRF's routes have the next hop that the VRF gave them.
    if (table.family.vpn && isOwn) return profile.kind === 'external' && profile.nextHopSelf !== false;
    // Another router's labels mean nothing here, unless they are swapped.
    if (
      this.family.stacks &&
      !isOwn &&
      !paths.isImported(path) &&
      paths.label(path) !== 0 &&
      !this.speaker.rib.swaps.enabled
    )
      return false;
    // Packets are tunnelled straight to the PE that offers it, from whatever AS.
    if (profile.endpoints.length > 0 && table.stores.pool.has(paths.attributes(path), AttributeFlag.standIn))
      return false;
    if (table.family === FAMILIES.rtc || isOwn || paths.isImported(path)) return true;
    if (profile.nextHopSelf === 'external' ? !this.isInternal(path) : profile.nextHopSelf) return true;
    if (profile.routeServerClient && !this.isServed(path)) return true;
    // It would mean nothing on another link.
    return table.stores.pool.nextHop(paths.attributes(path)).address.startsWith('fe80:');
  }

  /** A route server passes an external peer's route on as it came (RFC 7947 section 2.2). */
  private isServed(path: PathId): boolean {
    const { paths } = this.table.stores;
    return this.profile.routeServerClient && paths.source(path).external && !paths.isImported(path);
  }

  private rewrite(path: PathId, outcome: number, reflects: boolean, newOriginator: boolean): PathAttributes {
    const { table, profile } = this;
    const { paths, pool } = table.stores;
    const attributes = pool.decode(paths.attributes(path));
    if (this.takesOurNextHop(path)) attributes.nextHop = profile.self;
    if (!reflects || newOriginator) attributes.originatorId = undefined;
    // A membership keeps its cluster list under a new originator, or it could circle among reflectors for ever.
    if (!reflects) attributes.clusterList = undefined;
    attributes.localPref ??= DEFAULT_LOCAL_PREF;
    // To a CE, a hub's default or a virtual prefix is a route like any other.
    if (profile.customer) {
      attributes.extendedCommunities = withTargets(attributes.extendedCommunities, []).filter(
        ([high]) => high !== PASSED_ON[0] && high !== STAND_IN[0],
      );
    }
    const served = this.isServed(path);
    if (profile.path) {
      // A MED is for the next AS alone (RFC 4271 section 5.1.4).
      const ours = withoutConfederations(attributes.asPath).length === 0 || paths.source(path).kind !== undefined;
      if (!ours && !served) attributes.med = undefined;
      attributes.asPath = pathForExternal(attributes.asPath, profile.path);
      if (!served) attributes.extendedCommunities = attributes.extendedCommunities?.filter(isTransitive);
    }
    const versions = nextHopVersions(this.family, profile.ipv6NextHops);
    const set = path === this.substitute?.path && profile.defaultOriginate?.set;
    const changed = set ? applyChanges(attributes, set, versions) : this.policy.change(outcome, attributes, versions);
    this.dropCommunities(changed);
    if (profile.kind === 'confederation') changed.asPath = prependMember(changed.asPath, this.speaker.rib.identity.as);
    if (!profile.path) return changed;
    const { ours } = profile.path;
    if (profile.role && sendsOnlyToCustomer(profile.role)) changed.onlyToCustomer ??= ours[0];
    // Our AS goes in front last, since the peer may refuse a path that begins with another (RFC 4271 section 6.3).
    if (!served) changed.asPath = ours.reduceRight(prepend, changed.asPath);
    changed.localPref = undefined;
    return changed;
  }

  /** Those of the kinds that the peer is not sent. LLGR_STALE must stay (RFC 9494 section 4.3). */
  private dropCommunities(attributes: PathAttributes): void {
    const { communities: kinds } = this.profile;
    if (!kinds.includes('standard'))
      attributes.communities = attributes.communities?.filter((one) => one === WELL_KNOWN['llgr-stale']);
    if (!kinds.includes('extended')) attributes.extendedCommunities = undefined;
    if (!kinds.includes('large')) attributes.largeCommunities = undefined;
  }

  private selectMembership(prefix: PrefixId, peer: SessionContext): PathId {
    const { table, profile } = this;
    const { paths, pool } = table.stores;
    const isDefault = table.prefixes.load(prefix, key).bits === 0;
    const offered = (path: PathId): boolean => {
      if (isDefault && paths.source(path).protocol === 'local') return profile.defaultMembership !== 'no';
      return profile.defaultMembership !== 'alone' && paths.source(path) !== peer.source && this.mayPass(path);
    };
    // The peer drops a path that has been through it, and would then send no routes for those behind the other paths.
    const acceptable = (path: PathId): boolean => {
      const id = paths.attributes(path);
      if (profile.kind !== 'internal') return pool.countAs(id, peer.negotiated.peerAs) === 0;
      return (
        !pool.hasCluster(id, peer.peerCluster) && (profile.client || pool.originatorId(id) !== peer.source.routerId)
      );
    };
    // A target may have as many paths as there are peers, and each peer asks. For all but one the best will do.
    const best = table.best(prefix);
    if (best && offered(best) && acceptable(best)) return best;
    const candidates = table.pathsOf(prefix).filter(offered);
    return table.decision.best(candidates.filter(acceptable)) ?? table.decision.best(candidates) ?? NO_PATH;
  }
}
