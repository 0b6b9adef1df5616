/** BGP as a distribution: all of a router's neighbours, and what they share. */
import { contains, parseAddress, prefixOf } from '../../protocol/address.js';
import { FAMILIES, type Family, VPN } from '../../protocol/bgp/family.js';
import { BgpError, shutdown } from '../../protocol/bgp/notification.js';
import type { RouteTarget } from '../../protocol/vpn-identifiers.js';
import type { FilterChange } from '../../rib/membership-filter.js';
import { PathFlag } from '../../rib/path-store.js';
import type { Rib } from '../../rib/rib.js';
import type { Source } from '../../rib/source.js';
import type { BgpConfig, Config } from '../config/config.js';
import { type NeighborConfig, neighborKey } from '../config/neighbor-schema.js';
import type { Connection, Host } from '../host.js';
import type { Distribution, DistributionContext, Port } from '../router/distribution.js';
import { Timer } from '../timer.js';
import type { Exchange } from './exchange.js';
import { ExportGroups } from './export-groups.js';
import { Memberships } from './memberships.js';
import { Neighbor, securityOf } from './neighbor.js';
import type { SessionObserver, SpeakerContext } from './peering.js';

const VPN_FAMILIES = [VPN[4], VPN[6]];
const DEFAULT_LISTEN = { address: '::', port: 179 };
export const MAX_DYNAMIC_NEIGHBORS = 4096;

export class BgpSpeaker implements Distribution, SpeakerContext {
  readonly host: Host;
  readonly rib: Rib;
  readonly groups = new ExportGroups();
  readonly sessionObservers = new Set<SessionObserver>();
  readonly memberships: Memberships;
  readonly neighbors = new Map<string, Neighbor>();
  settings: BgpConfig = { staleTime: 0 };
  clusterId = 0;
  gateway = false;
  mappingsReceived = 0;
  /** Sent to neighbours that have since been removed. */
  private readonly past = { messagesSent: 0, bytesSent: 0 };
  private ranges: readonly NeighborConfig[] = [];
  private readonly dynamic = new Set<Neighbor>();
  private readonly deferred = new Set<Family>();
  private readonly deferral: Timer;

  constructor(private readonly context: DistributionContext) {
    this.host = context.host;
    this.rib = context.rib;
    this.memberships = new Memberships(this.rib, (source, change) => this.filterChanged(source, change));
    this.deferral = new Timer(this.host, () => this.progressed());
  }

  get busy(): boolean {
    return this.exchanges.some((exchange) => exchange.busy);
  }

  get settled(): boolean {
    const matters = (config: NeighborConfig): boolean => carriesVpn(config) || config.families.includes('two-step');
    return [...this.neighbors.values()].every(({ settled, config }) => settled || !matters(config));
  }

  get exchanges(): Exchange[] {
    return [...this.neighbors.values()].flatMap((neighbor) => neighbor.exchange ?? []);
  }

  /** UPDATE and ROUTE-REFRESH messages since the start. */
  get sent(): { messagesSent: number; bytesSent: number } {
    const total = { ...this.past };
    const counts = [...this.neighbors.values()].flatMap(({ past, exchange }) => [
      past,
      exchange?.peering.session.traffic,
    ]);
    for (const count of counts) {
      total.messagesSent += count?.messagesSent ?? 0;
      total.bytesSent += count?.bytesSent ?? 0;
    }
    return total;
  }

  reachable(address: string): boolean {
    return this.context.reachable(address);
  }

  defers(family?: Family): boolean {
    return family ? this.deferred.has(family) : this.deferred.size > 0;
  }

  progressed(): void {
    for (const family of this.deferred) {
      if (this.deferral.running && this.awaits(family)) continue;
      this.deferred.delete(family);
      for (const exchange of this.exchanges) exchange.configureFeeds();
    }
    this.context.progressed();
  }

  ports({ bgp, neighbors }: Config): Port[] {
    if (!bgp.listen && neighbors.length === 0) return [];
    const security = neighbors.flatMap((neighbor) => securityOf(neighbor) ?? []);
    const key = bgp.listen && ['bgp', 'listen'];
    return [{ endpoint: bgp.listen ?? DEFAULT_LISTEN, key, security, accept: (connection) => this.accept(connection) }];
  }

  configure({ bgp, neighbors, identity, twoStep }: Config): void {
    const wasGateway = this.gateway;
    this.gateway = twoStep?.gateway ?? false;
    const oldCluster = this.clusterId;
    const clientsBefore = this.exchanges.map(({ peering }) => [peering.source, peering.source.client] as const);
    const restartChanged = JSON.stringify(bgp.gracefulRestart) !== JSON.stringify(this.settings.gracefulRestart);
    this.settings = bgp;
    this.clusterId = bgp.clusterId ?? identity.routerId;
    if (oldCluster === 0 && bgp.gracefulRestart) {
      for (const family of Object.values(FAMILIES)) this.deferred.add(family);
      this.deferral.start(1000 * bgp.gracefulRestart.deferralTime);
    }
    this.ranges = neighbors
      .filter((config) => config.range)
      .sort((a, b) => (b.range?.length ?? 0) - (a.range?.length ?? 0));
    this.configureNeighbors(neighbors.filter((config) => !config.range));
    if (restartChanged)
      for (const { peering } of this.exchanges) peering.session.close(new BgpError('configuration change'));
    this.memberships.setDefault(neighbors.some((config) => config.rtcDefault));

    const keptAll = this.rib.vpn.keepsAll;
    const passesOn = (config: NeighborConfig): boolean => config.routeReflectorClient || config.as !== identity.as;
    this.rib.vpn.setKeepAll(this.gateway || neighbors.some((config) => carriesVpn(config) && passesOn(config)));
    for (const exchange of this.exchanges) {
      if (oldCluster !== this.clusterId) exchange.refetch(exchange.peering.terms.families);
      else if ((this.rib.vpn.keepsAll && !keptAll) || wasGateway !== this.gateway) exchange.refetch(VPN_FAMILIES);
    }
    // Whether a route is reflected depends on the peer that it came from too.
    if (clientsBefore.some(([source, client]) => source.client !== client)) {
      for (const group of this.groups.all) for (const member of group.members) member.markAll();
    }
    this.progressed();
  }

  interestsChanged(wider: ReadonlySet<RouteTarget>): void {
    const { memberships, rib } = this;
    const known = [...wider].filter((target) => memberships.has(target));
    memberships.update();
    if (wider.size === 0) return;
    // A new membership brings its own routes, but only a refresh has an end that a new hub can wait for.
    const offering = [...rib.vrfs.values()].some((vrf) => vrf.exporter.withholding || vrf.policy.offersLater);
    const membershipsSuffice = known.length === 0 && !offering && [...wider].every((target) => memberships.has(target));
    for (const exchange of this.exchanges) {
      const constrained = exchange.feeds.has(FAMILIES.rtc) && !exchange.peering.config.rtcDefault;
      if (constrained ? !membershipsSuffice : !rib.vpn.keepsAll) exchange.refetch(VPN_FAMILIES);
    }
  }

  reachabilityChanged(): void {
    for (const neighbor of this.neighbors.values()) neighbor.reachabilityChanged();
  }

  stop(): void {
    this.deferral.stop();
    for (const key of this.neighbors.keys()) this.remove(key, shutdown('administrative shutdown'));
  }

  /** RFC 4724 section 4.1: wait for each peer that is not itself restarting, and that will say when it has finished. */
  private awaits(family: Family): boolean {
    return [...this.neighbors.values()].some(({ config, exchange }) => {
      if (!config.families.includes(family.name) || config.shutdown !== false) return false;
      const restart = exchange?.peering.session.theirs?.gracefulRestart;
      return !exchange || (restart !== undefined && !restart.restarting && exchange.arrivals.firstPass.has(family));
    });
  }

  private configureNeighbors(configs: readonly NeighborConfig[]): void {
    const wanted = new Map(configs.map((config) => [neighborKey(config), config]));
    for (const [key, neighbor] of this.neighbors) {
      if (wanted.has(key)) this.dynamic.delete(neighbor);
      const { address, localAddress, vrf } = neighbor.config;
      const config = this.dynamic.has(neighbor) ? this.fromRange(address, localAddress, vrf) : wanted.get(key);
      if (config) neighbor.configure(config);
      else this.remove(key, new BgpError('peer de-configured'));
    }
    for (const [key, config] of wanted) if (!this.neighbors.has(key)) this.add(config);
  }

  private add(config: NeighborConfig): Neighbor {
    const key = neighborKey(config);
    const neighbor: Neighbor = new Neighbor(this, config, () => {
      const gone = this.dynamic.has(neighbor) && !neighbor.learned?.holdsStale;
      if (gone) this.remove(key, new BgpError('peer de-configured'));
    });
    this.neighbors.set(key, neighbor);
    return neighbor;
  }

  private remove(key: string, error: BgpError): void {
    const neighbor = this.neighbors.get(key) as Neighbor;
    this.neighbors.delete(key);
    this.dynamic.delete(neighbor);
    neighbor.remove(error);
    this.past.messagesSent += neighbor.past.messagesSent;
    this.past.bytesSent += neighbor.past.bytesSent;
  }

  private fromRange(address: string, local: string | undefined, vrf: string | undefined): NeighborConfig | undefined {
    const words = parseAddress(address);
    const host = prefixOf(words, 32 * words.length);
    const found = this.ranges.find(
      (config) => config.range && contains(config.range, host) && fits(config, local, vrf),
    );
    return found && { ...found, address, range: undefined };
  }

  private accept(connection: Connection): void {
    const { remote, local, vrf } = connection;
    const known = [...this.neighbors.values()].filter(
      ({ config }) => config.address === remote.address && fits(config, local.address, vrf),
    );
    let neighbor = known.find(({ config }) => config.localAddress !== undefined) ?? known.at(0);
    const config = neighbor ? undefined : this.fromRange(remote.address, local.address, vrf);
    if (config && this.dynamic.size < MAX_DYNAMIC_NEIGHBORS) {
      neighbor = this.add(config);
      this.dynamic.add(neighbor);
    }
    if (neighbor) neighbor.accept(connection);
    else {
      this.host.log.debug({ from: remote.address }, 'refused a connection: it is not from a neighbour');
      connection.close();
    }
  }

  private filterChanged(source: Source, change: FilterChange): void {
    const feeds = this.exchanges.find(({ peering }) => peering.source === source)?.feeds;
    const [ipv4, ipv6] = VPN_FAMILIES.map((family) => feeds?.get(family)?.member);
    const { paths } = this.rib.stores;
    if (typeof change === 'number') {
      this.rib.vpn.index.forEach(change, (path) =>
        (paths.has(path, PathFlag.ipv6) ? ipv6 : ipv4)?.mark(paths.prefix(path)),
      );
    } else for (const member of [ipv4, ipv6]) member?.markAll();
  }
}

function carriesVpn({ families }: NeighborConfig): boolean {
  return families.some((name) => FAMILIES[name].vpn);
}

/** Whether a connection to this local address, in this VRF, may be the neighbour's. */
function fits(config: NeighborConfig, local: string | undefined, vrf: string | undefined): boolean {
  return (config.localAddress ?? local) === local && (vrf ?? config.vrf) === config.vrf;
}
