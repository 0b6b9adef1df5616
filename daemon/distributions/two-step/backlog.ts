/** What one other PE has been sent, and what is still pending. A slow PE costs one bit a route. */
import { Nlri, WITHDRAWN } from '../../../protocol/bgp/nlri.js';
import { ByteWriter } from '../../../protocol/byte-writer.js';
import { remembered } from '../../../protocol/groups.js';
import type { Mappings } from '../../../protocol/two-step/frames.js';
import type { PrefixId } from '../../../rib/store/handles.js';
import { PrefixBits, PrefixMarks } from '../../../rib/store/prefix-marks.js';
import type { RouteTable } from '../../../rib/table/route-table.js';
import { Wants } from './adjacency.js';
import type { Counters } from './counters.js';
import { Digest } from './digest.js';
import type { OwnRoute, OwnRoutes } from './own-routes.js';
import type { Pe } from './topology.js';

interface Part {
  readonly table: RouteTable;
  sent: PrefixBits;
  /** Only while it has a mark. */
  pending: PrefixMarks | undefined;
}

/** Routes that share their attributes, or withdrawals. */
interface Group extends Pick<Mappings, 'attributes' | 'nextHop'> {
  readonly out: ByteWriter;
}

/** For each of IPv4 and IPv6. */
const ROUTES_PER_BATCH = 4096;
const MOST_BATCH_BYTES = 2 ** 20;
const NOTHING = Buffer.alloc(0);
const NO_PARTS: readonly Part[] = [];
const key = new Nlri();

export class Backlog {
  private parts: readonly Part[] = NO_PARTS;
  private wants: Wants;

  constructor(
    private readonly own: OwnRoutes,
    private readonly counters: Counters,
    private pe: Pe,
  ) {
    this.wants = Wants.of(pe.profile);
  }

  get hasPending(): boolean {
    return this.parts.some(({ pending }) => pending);
  }

  review(pe: Pe): void {
    this.pe = pe;
    this.wants = Wants.of(pe.profile);
  }

  /** Returns whether the change must be sent. */
  routeChanged(table: RouteTable, id: PrefixId, route: OwnRoute | undefined): boolean {
    if (!(route && this.wanted(table, id, route)) && !this.partOf(table)?.sent.has(id)) return false;
    this.pendingIn(table).add(id);
    return true;
  }

  oweEverything(): void {
    for (const part of this.parts) part.sent = new PrefixBits();
    for (const [table, ids] of this.own.under(this.wants.targets)) {
      const pending = this.pendingIn(table);
      for (const id of ids) pending.add(id);
    }
  }

  /** As much as one batch holds. */
  take(): Mappings[] {
    return ([] as Mappings[]).concat(...this.parts.map((part) => this.collect(part)));
  }

  /** Of what the PE should hold. It is worked out afresh, so that it also shows what we have failed to send. */
  *digest(): Generator<void, number> {
    const { own } = this;
    const digest = new Digest();
    const seen = new Map<RouteTable, Set<PrefixId>>();
    for (const [table, ids] of own.under(this.wants.targets)) {
      const added = remembered(seen, table, () => new Set());
      for (const id of ids) {
        const route = own.get(table, id);
        if (route && !added.has(id) && this.wanted(table, id, route)) {
          added.add(id);
          digest.add(table, id, route.label, own.attributeSet(route));
        }
        yield;
      }
    }
    return digest.value;
  }

  clear(): void {
    for (const { pending } of this.parts) pending?.clear();
    this.parts = NO_PARTS;
  }

  /** What BGP brought never goes to another gateway, so it cannot find its way back into BGP. */
  private wanted(table: RouteTable, id: PrefixId, { targets, via, passedOn }: OwnRoute): boolean {
    if (passedOn) return this.pe.profile.gatewaySince > 0;
    if (via !== undefined && (via === this.pe.locator || this.pe.profile.gatewaySince > 0)) return false;
    return this.wants.includes(targets, () => table.prefixes.load(id, key).prefix(table.family));
  }

  private partOf(table: RouteTable): Part | undefined {
    return this.parts.find((part) => part.table === table);
  }

  private pendingIn(table: RouteTable): PrefixMarks {
    let part = this.partOf(table);
    if (!part) {
      part = { table, sent: new PrefixBits(), pending: undefined };
      this.parts = this.parts.concat(part);
    }
    part.pending ??= new PrefixMarks(table.prefixes);
    return part.pending;
  }

  private collect(part: Part): Mappings[] {
    const { table, sent, pending } = part;
    if (!pending) return [];
    const groups = new Map<number | string | undefined, Group>();
    for (let count = 0, size = 0; pending.size > 0 && count < ROUTES_PER_BATCH && size < MOST_BATCH_BYTES; count++) {
      const id = pending.take();
      const found = this.own.get(table, id);
      const route = found && this.wanted(table, id, found) ? found : undefined;
      if (route) sent.add(id);
      if (route || sent.delete(id)) {
        const name =
          route?.via === undefined ? route?.attributes : `${route.attributes} ${route.via} ${route.reflectedFrom}`;
        let group = groups.get(name);
        if (!group) {
          const { attributes, nextHop } = this.describe(route);
          group = { attributes, nextHop, out: new ByteWriter() };
          groups.set(name, group);
          size += group.attributes.length;
        }
        table.prefixes.load(id, key).label = route ? route.label : WITHDRAWN;
        key.write(group.out, table.family, false);
        this.counters.mappingsSent++;
      }
      table.prefixes.unpin(id);
    }
    if (pending.size === 0) part.pending = undefined;
    const ipv6 = table.family.version === 6;
    return [...groups.values()].map(({ attributes, nextHop, out }) => ({
      ipv6,
      attributes,
      nextHop,
      routes: out.view(),
    }));
  }

  private describe(route: OwnRoute | undefined): Pick<Mappings, 'attributes' | 'nextHop'> {
    if (!route) return { attributes: NOTHING, nextHop: NOTHING };
    const set = this.own.attributeSet(route);
    const end = 1 + set[0];
    return { attributes: set.subarray(end), nextHop: route.via === undefined ? NOTHING : set.subarray(1, end) };
  }
}
