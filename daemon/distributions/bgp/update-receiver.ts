/** From a peer's UPDATE into the tables, by its import rules and within its prefix limit. */

import type { Prefix } from '../../../protocol/address.js';
import { MAX_ATTRIBUTES_SIZE } from '../../../protocol/bgp/attributes.js';
import { FAMILIES, type Family } from '../../../protocol/bgp/families/families.js';
import { forEachNlri, Nlri, type NlriBlock } from '../../../protocol/bgp/nlri.js';
import { BgpError } from '../../../protocol/bgp/notification.js';
import { countUnwanted } from '../../../protocol/bgp/unwanted-update.js';
import { type Announcement, decodeUpdate, type UpdateFormat } from '../../../protocol/bgp/update-decoder.js';
import { ByteWriter } from '../../../protocol/byte-writer.js';
import { REJECT, UNCHANGED } from '../../../rib/policy/route-policy.js';
import { type AttributesId, NO_ATTRIBUTES } from '../../../rib/store/handles.js';
import type { RouteTable } from '../../../rib/table/route-table.js';
import type { SessionContext } from './context.js';
import { ImportRules } from './import-rules.js';
import { RejectedRoutes } from './rejected-routes.js';

const route = new Nlri();
/** A peer that sends nothing but faults must not fill the log. */
const MOST_LINES_LOGGED = 100;
const TOO_LARGE = `its attributes would exceed ${MAX_ATTRIBUTES_SIZE} bytes`;

export class UpdateReceiver {
  /** UPDATEs that were malformed, but did not end the session. */
  faults = 0;
  /** They see each announcement as it came. */
  readonly taps = new Set<(announcement: Announcement) => void>();
  rejected: RejectedRoutes | undefined;
  private rules: ImportRules;
  /** The VPN families whose routes no rule changes or faults. */
  private asSent: readonly Family[];
  private readonly format: UpdateFormat;
  private linesLogged = 0;

  constructor(
    private readonly session: SessionContext,
    private readonly onPeerClusterChanged: () => void,
  ) {
    const { fourByteAs, external, addPathIn } = session.negotiated;
    this.format = { fourByteAs, external, addPath: addPathIn };
    this.rules = new ImportRules(session);
    this.asSent = this.vpnFamiliesAsSent();
    this.rejected = session.config.keepRejected ? new RejectedRoutes(session) : undefined;
  }

  configure(): void {
    const { session } = this;
    this.rules = new ImportRules(session);
    this.asSent = this.vpnFamiliesAsSent();
    if (!session.config.keepRejected) this.rejected?.clear();
    this.rejected = session.config.keepRejected ? (this.rejected ?? new RejectedRoutes(session)) : undefined;
  }

  /** Returns the family, if the message is an End-of-RIB marker. */
  receive(body: Buffer): Family | undefined {
    if (this.passOver(body)) return undefined;
    const { withdrawn, announced, faults, endOfRib } = decodeUpdate(body, this.format);
    for (const routes of withdrawn) this.withdraw(routes);
    for (const announcement of announced) {
      const table = this.session.tables.get(announcement.routes.family);
      if (table) this.announce(table, announcement, faults);
      if (this.taps.size > 0) for (const tap of this.taps) tap(announcement);
    }
    if (faults.length > 0) {
      this.faults++;
      this.warn({ faults, update: body.toString('hex', 0, 512) }, 'malformed UPDATE');
    }
    return endOfRib;
  }

  /** The attributes that a route goes on with, or the step at which it is turned away, and why. */
  judge(family: Family, prefix: Prefix, set: Buffer): Buffer | ['loop' | 'neighbor policy', string] {
    const { rules } = this;
    const { pool } = this.session.speaker.rib.stores;
    const received = pool.intern(set);
    try {
      const fault = rules.whyIneligible(received, family) ?? rules.faultIn(received, family);
      if (fault) return ['loop', fault];
      const outcome = rules.outcome(prefix, family, set);
      if (outcome === REJECT) return ['neighbor policy', rules.whyRejected(prefix, family, set) as string];
      return rules.attributes(received, outcome, family) ?? ['neighbor policy', TOO_LARGE];
    } finally {
      pool.release(received);
    }
  }

  checkLimit(family: Family): void {
    const { maxPrefixes } = this.session.config;
    if (maxPrefixes === undefined || this.session.source.pathCounts[family.index] <= maxPrefixes) return;
    const data = new ByteWriter().u16(family.afi).u8(family.safi).u32(maxPrefixes).view();
    throw new BgpError('maximum prefixes reached', `more than ${maxPrefixes} ${family.name} routes`, data);
  }

  private vpnFamiliesAsSent(): Family[] {
    return [...this.session.tables.keys()].filter((family) => family.vpn && this.rules.takesAsSent(family));
  }

  /** Returns true if the UPDATE could change nothing here, and has been counted. */
  private passOver(body: Buffer): boolean {
    const { speaker } = this.session;
    const { vpn } = speaker.rib;
    if (vpn.keepsAll || this.asSent.length === 0 || this.rejected || this.taps.size > 0) return false;
    const routes = countUnwanted(body, this.format, this.asSent, vpn);
    if (routes === 0) return false;
    speaker.host.charge?.('attributes', 1);
    speaker.host.charge?.('routeIn', routes);
    speaker.vpnRoutesReceived += routes;
    return true;
  }

  private warn(fields: object, message: string): void {
    const { speaker, config } = this.session;
    if (this.linesLogged++ < MOST_LINES_LOGGED) speaker.host.log.warn({ neighbor: config.address, ...fields }, message);
  }

  private forEach(routes: NlriBlock, visit: () => void): void {
    const { charge } = this.session.speaker.host;
    const charged = (): void => {
      charge?.('routeIn', 1);
      visit();
    };
    const count = forEachNlri(routes, route, charge ? charged : visit);
    if (routes.family.vpn) this.session.speaker.vpnRoutesReceived += count;
  }

  private withdraw(routes: NlriBlock): void {
    const { source, tables } = this.session;
    const table = tables.get(routes.family);
    const { rejected } = this;
    if (table) this.forEach(routes, () => table.withdraw(route, source));
    if (rejected) forEachNlri(routes, route, () => rejected.delete(routes.family, route));
  }

  private announce(table: RouteTable, { routes, attributes }: Announcement, faults: string[]): void {
    const { rules } = this;
    const { source, speaker } = this.session;
    const { pool } = speaker.rib.stores;
    const { family } = table;
    speaker.host.charge?.('attributes', 1);
    const received = pool.intern(attributes);
    try {
      const looped = rules.whyIneligible(received, family) !== undefined;
      const fault = !looped && rules.faultIn(received, family);
      if (fault) faults.push(fault);
      if (family === FAMILIES.rtc) this.noteCluster(pool.lastCluster(received));
      if (looped || fault) this.withdraw(routes);
      else if (rules.filters(family) || rules.marks(received, family)) this.announceChanged(table, routes, received);
      else if (family.vpn && !speaker.rib.vpn.mayKeep(received)) this.withdraw(routes);
      else this.forEach(routes, () => table.announce(route, source, received));
      if (this.rejected) this.keepRejected(this.rejected, table, routes, received);
    } finally {
      pool.release(received);
    }
    this.checkLimit(routes.family);
  }

  private keepRejected(rejected: RejectedRoutes, table: RouteTable, routes: NlriBlock, received: AttributesId): void {
    forEachNlri(routes, route, () => {
      if (table.pathOf(route, this.session.source)) rejected.delete(routes.family, route);
      else rejected.add(routes.family, route, received);
    });
  }

  private announceChanged(table: RouteTable, routes: NlriBlock, received: AttributesId): void {
    const { rules } = this;
    const { family, stores } = table;
    const { source } = this.session;
    const set = stores.pool.bytes(received);
    const results = new Map<number, AttributesId>([[REJECT, NO_ATTRIBUTES]]);
    const filters = rules.filters(family);
    let lastOutcome = REJECT;
    let id = NO_ATTRIBUTES;
    const resultOf = (outcome: number): AttributesId => {
      const changed = rules.intern(received, outcome, family);
      if (!changed) this.warn(route.describe(family), `not accepted: ${TOO_LARGE}`);
      return changed;
    };
    try {
      this.forEach(routes, () => {
        const outcome = filters ? rules.outcome(route.prefix(family), family, set) : UNCHANGED;
        if (outcome !== lastOutcome) {
          id = results.get(outcome) ?? resultOf(outcome);
          results.set(outcome, id);
          lastOutcome = outcome;
        }
        if (id) table.announce(route, source, id);
        else table.withdraw(route, source);
      });
    } finally {
      for (const result of results.values()) if (result) stores.pool.release(result);
    }
  }

  private noteCluster(cluster: number | undefined): void {
    if (cluster === undefined || cluster === this.session.peerCluster) return;
    this.session.peerCluster = cluster;
    this.onPeerClusterChanged();
  }
}
