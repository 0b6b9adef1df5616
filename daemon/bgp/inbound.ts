/** From a peer's UPDATE into the tables: loop checks, import policy and the prefix limit. */
import { formatAddress, type Prefix } from '../../protocol/address.js';
import { decodeAttributes, encodeAttributes } from '../../protocol/bgp/attributes.js';
import { FAMILIES, type Family } from '../../protocol/bgp/family.js';
import { forEachNlri, Nlri, type NlriBlock } from '../../protocol/bgp/nlri.js';
import { BgpError } from '../../protocol/bgp/notification.js';
import { type Announcement, decodeUpdate, type UpdateFormat } from '../../protocol/bgp/update-decoder.js';
import { ByteWriter } from '../../protocol/byte-writer.js';
import { SITE_OF_ORIGIN_SUBTYPE, targetFromWords, targetToWords } from '../../protocol/vpn-identifiers.js';
import { AttributeFlag } from '../../rib/attribute-pool.js';
import { type AttributesId, NO_ATTRIBUTES } from '../../rib/handles.js';
import { REJECT, RoutePolicy } from '../../rib/route-policy.js';
import type { RouteTable } from '../../rib/route-table.js';
import { GATEWAY_CLUSTER_ID, type Peering } from './peering.js';

const route = new Nlri();
/** A peer that sends nothing but faults must not fill the log. */
const MOST_FAULTS_LOGGED = 100;

export class Inbound {
  /** UPDATEs that were malformed, but did not end the session. */
  faults = 0;
  /** They see each announcement as it came. */
  readonly taps = new Set<(announcement: Announcement) => void>();
  private policy: RoutePolicy;
  private readonly format: UpdateFormat;
  private readonly locator: string;

  constructor(private readonly peering: Peering) {
    const { fourByteAs, external, addPathIn } = peering.terms;
    this.format = { fourByteAs, external, addPath: addPathIn };
    this.locator = formatAddress(peering.speaker.rib.identity.locator);
    this.policy = new RoutePolicy(peering.config.importPolicy);
  }

  configure(): void {
    this.policy = new RoutePolicy(this.peering.config.importPolicy);
  }

  /** Returns the family, if the message is an End-of-RIB marker. */
  receive(body: Buffer): Family | undefined {
    const { tables, speaker, config } = this.peering;
    const update = decodeUpdate(body, this.format);
    if (update.faults.length > 0 && this.faults++ < MOST_FAULTS_LOGGED) {
      const fields = { neighbor: config.address, faults: update.faults, update: body.toString('hex', 0, 512) };
      speaker.host.log.warn(fields, 'malformed UPDATE');
    }
    for (const routes of update.withdrawn) this.withdraw(routes);
    for (const announcement of update.announced) {
      const table = tables.get(announcement.routes.family);
      if (table) this.announce(table, announcement);
      if (this.taps.size > 0) for (const tap of this.taps) tap(announcement);
    }
    return update.endOfRib;
  }

  /** The attributes that a route goes on with, or the step at which it is turned away, and why. */
  judge(family: Family, prefix: Prefix, set: Buffer): Buffer | ['loop' | 'neighbor policy', string] {
    const { pool } = this.peering.speaker.rib.stores;
    const received = pool.intern(set);
    const looped = this.hasLooped(received, family);
    const id = this.marked(received);
    const marked = pool.bytes(id);
    for (const held of new Set([id, received])) pool.release(held);
    if (looped) return ['loop', "it has this router's AS, id, cluster or address in it"];
    const outcome = this.policy.evaluate(prefix, marked);
    if (outcome !== REJECT) return this.policy.apply(outcome, marked);
    return [
      'neighbor policy',
      `rule ${this.policy.ruleFor(prefix, marked) + 1} of the neighbour's import-policy rejects it`,
    ];
  }

  private forEach(routes: NlriBlock, visit: () => void): void {
    const count = forEachNlri(routes, route, visit);
    if (routes.family.vpn) this.peering.speaker.mappingsReceived += count;
  }

  private withdraw(routes: NlriBlock): void {
    const { source, tables } = this.peering;
    const table = tables.get(routes.family);
    if (table) this.forEach(routes, () => table.withdraw(route, source));
  }

  private announce(table: RouteTable, { routes, attributes }: Announcement): void {
    const { source, speaker } = this.peering;
    const { pool } = speaker.rib.stores;
    const { family } = table;
    const received = pool.intern(attributes);
    let id = received;
    try {
      if (this.hasLooped(received, family)) {
        this.withdraw(routes);
        return;
      }
      id = this.marked(received);
      if (!this.policy.isEmpty && !family.control) this.announceByPolicy(table, routes, pool.bytes(id));
      else if (family.vpn && !speaker.rib.vpn.mayKeep(id)) this.withdraw(routes);
      else this.forEach(routes, () => table.announce(route, source, id));
    } finally {
      if (id !== received) pool.release(id);
      pool.release(received);
    }
    this.checkLimit(family);
  }

  private announceByPolicy(table: RouteTable, routes: NlriBlock, set: Buffer): void {
    const { source, speaker } = this.peering;
    const { pool } = speaker.rib.stores;
    const results = new Map<number, AttributesId>([[REJECT, NO_ATTRIBUTES]]);
    try {
      this.forEach(routes, () => {
        const outcome = this.policy.evaluate(route.prefix(table.family), set);
        const id = results.get(outcome) ?? pool.intern(this.policy.apply(outcome, set));
        results.set(outcome, id);
        if (id) table.announce(route, source, id);
        else table.withdraw(route, source);
      });
    } finally {
      for (const id of results.values()) if (id) pool.release(id);
    }
  }

  /** RFC 4271 section 9.1.2 and RFC 4456 section 8. */
  private hasLooped(id: AttributesId, family: Family): boolean {
    const { speaker, config } = this.peering;
    const { identity, stores } = speaker.rib;
    const { pool } = stores;
    // A VPN route's path is its customer's, and may hold our AS if the ingress PE allowed that.
    const checksPath = this.format.external || !family.vpn;
    if (checksPath && pool.countAs(id, identity.as) > config.allowasIn) return true;
    if (pool.originatorId(id) === identity.routerId || pool.hasCluster(id, speaker.clusterId)) return true;
    if (speaker.gateway && pool.hasCluster(id, GATEWAY_CLUSTER_ID)) return true;
    return family !== FAMILIES.rtc && pool.nextHop(id).address === this.locator;
  }

  /** Adds the site of origin, and obeys GRACEFUL_SHUTDOWN (RFC 8326). A new id must be released. */
  private marked(id: AttributesId): AttributesId {
    const { speaker, config, terms } = this.peering;
    const { pool } = speaker.rib.stores;
    const draining = terms.external && pool.has(id, AttributeFlag.gracefulShutdown);
    if (config.siteOfOrigin === undefined && !draining) return id;
    const attributes = decodeAttributes(pool.bytes(id));
    if (draining) attributes.localPref = 0;
    if (config.siteOfOrigin !== undefined) {
      const others = (attributes.extendedCommunities ?? []).filter(
        ([high, low]) => targetFromWords(high, low, SITE_OF_ORIGIN_SUBTYPE) === undefined,
      );
      attributes.extendedCommunities = [...others, targetToWords(config.siteOfOrigin, SITE_OF_ORIGIN_SUBTYPE)];
    }
    const changed = pool.intern(encodeAttributes(attributes));
    if (changed === id) pool.release(changed);
    return changed;
  }

  checkLimit(family: Family): void {
    const { maxPrefixes } = this.peering.config;
    if (maxPrefixes === undefined || this.peering.source.pathCounts[family.index] <= maxPrefixes) return;
    const data = new ByteWriter().u16(family.afi).u8(family.safi).u32(maxPrefixes).view();
    throw new BgpError('maximum prefixes reached', `more than ${maxPrefixes} ${family.name} routes`, data);
  }
}
