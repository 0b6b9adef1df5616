import { Fib, type FibEntry } from '../../fib/fib.js';
import { type NextHopGroup, NextHopGroups, sameHops } from '../../fib/next-hop-groups.js';
import type { Prefix } from '../../protocol/address.js';
import type { NextHop, Protection } from '../../protocol/next-hop.js';
import type { Vrf } from '../../rib/vrf/vrf.js';
import type { Host } from '../host/host.js';

/** Told when the decision gives a prefix other next hops, and not of a repair ahead of that. None means that the entry is gone. */
export type FibObserver = (vrf: Vrf, prefix: Prefix, hops: readonly NextHop[]) => void;

/** Groups have changed their next hops. That is one change of the FIB for each, however many entries share it. */
export interface Repair {
  readonly groups: readonly NextHopGroup[];
  /** The entries that have moved with them. It walks every FIB, and holds only while the listener is being told. */
  entries(): Iterable<FibEntry & { readonly vrf: Vrf }>;
}

/** Follows where packets go. */
export interface FibListener {
  /** One entry sends its packets elsewhere. No next hops means that it is gone. */
  changed?(vrf: Vrf, prefix: Prefix, hops: readonly NextHop[], group?: NextHopGroup): void;
  repaired?(repair: Repair): void;
  /** An entry has another group, and its packets go as before: it has another backup, or the decision confirms a repair. */
  regrouped?(vrf: Vrf, prefix: Prefix, hops: readonly NextHop[], group?: NextHopGroup): void;
}

const NO_HOPS: readonly NextHop[] = [];

/** One router's FIBs. */
export class Forwarding {
  readonly groups = new NextHopGroups();
  readonly observers = new Set<FibObserver>();
  readonly listeners = new Set<FibListener>();
  /** The entries of all its FIBs. */
  size = 0;
  /** One for each entry that was sent elsewhere, and for each group that was repaired. */
  changes = 0;
  /** By the host's clock, or 0 if there has been none. */
  lastChangeMs = 0;
  private readonly fibs = new Map<Vrf, Fib>();

  constructor(private readonly host: Host) {}

  of(vrf: Vrf): Fib {
    let fib = this.fibs.get(vrf);
    if (!fib) {
      fib = new Fib(this.groups);
      this.fibs.set(vrf, fib);
    }
    return fib;
  }

  set(vrf: Vrf, prefix: Prefix, hops: readonly NextHop[], protection?: Protection): void {
    const { old, group } = this.of(vrf).set(prefix, hops, protection);
    if (old === group) return;
    if (!old || !group) this.size += group ? 1 : -1;
    const inUse = group?.hops ?? NO_HOPS;
    if (sameHops(old?.hops ?? NO_HOPS, inUse)) {
      for (const listener of this.listeners) listener.regrouped?.(vrf, prefix, inUse, group);
    } else {
      this.count(1);
      for (const listener of this.listeners) listener.changed?.(vrf, prefix, inUse, group);
    }
    if (this.observers.size === 0 || sameHops(old?.primary ?? NO_HOPS, hops)) return;
    for (const observer of this.observers) observer(vrf, prefix, hops);
  }

  /** Takes all the risks that are lost now. */
  repair(lost: ReadonlySet<string>): void {
    const groups = this.groups.repair(lost);
    if (groups.length === 0) return;
    this.count(groups.length);
    const repair = { groups, entries: () => this.entriesOf(new Set(groups)) };
    for (const listener of this.listeners) listener.repaired?.(repair);
  }

  remove(vrf: Vrf): void {
    this.size -= this.fibs.get(vrf)?.size ?? 0;
    this.fibs.delete(vrf);
  }

  private count(changes: number): void {
    this.host.charge?.('fib', changes);
    this.changes += changes;
    this.lastChangeMs = this.host.now();
  }

  private *entriesOf(groups: ReadonlySet<NextHopGroup>): Generator<FibEntry & { vrf: Vrf }> {
    for (const [vrf, fib] of this.fibs) {
      for (const entry of fib.entries()) if (groups.has(entry.group)) yield { vrf, ...entry };
    }
  }
}
