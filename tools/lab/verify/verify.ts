/** Follows a packet for every PE, VPN and class of address, and checks where it ends. */

import { type Address, contains, formatAddress, type Prefix } from '../../../protocol/address.js';
import { groupBy } from '../../../protocol/groups.js';
import { round, sum } from '../../base/statistics.js';
import { addressClasses } from '../../scenario/model/address-classes.js';
import { type Fate, FullTables, type Path } from '../../scenario/model/full-tables.js';
import type { ReducedVpn } from '../../scenario/model/reduction.js';
import { type Unsaved, unsavedVpn } from '../../scenario/model/unsaved.js';
import type { Vrf } from '../../scenario/model/views.js';
import type { IgpPaths } from '../../topology/igp-paths.js';
import { ENDPOINTS } from '../configs/ases.js';
import { type LabState, reductionOf } from '../model/state/state.js';
import { firstAlike } from './alike.js';
import { type Proof, Proofs } from './proofs.js';
import { DISCARDED, formatWalk, NO_ROUTE, type Snapshot, type Walk } from './snapshot.js';
import type { VrfSnapshot } from './vrf-snapshot.js';

export interface Failure {
  readonly kind: 'loop' | 'black hole' | 'wrong site' | 'other VPN' | 'kernel' | 'leak' | 'session';
  readonly vpn: string;
  readonly from: string;
  readonly address: string;
  /** The PEs where it may end; none if it should be dropped. */
  readonly expected: readonly string[];
  readonly path: readonly string[];
  /** The whole of it, for people. */
  readonly text: string;
}

export interface Verdict {
  /** Some packets were followed, and none went wrong. */
  readonly verified: boolean;
  readonly packets: number;
  readonly failed: number;
  /** The first few of each kind. */
  readonly failures: readonly Failure[];
  /** Delay beyond that with full tables and no tunnels, over the packets that leave their VRF. */
  readonly detourMs: { readonly mean: number; readonly max: number };
  /** The VPNs in which Relaying or CRIO saves nothing, if there are any. */
  readonly unsaved?: readonly Unsaved[];
  /** Where packets are real. They count among `packets` too. */
  readonly probes?: ProbeCounts;
}

const FAILURES_KEPT_OF_A_KIND = 5;

export type Tally = Pick<Verdict, 'packets' | 'failed'>;

export const isVerified = ({ packets, failed }: Tally): boolean => packets > 0 && failed === 0;

/** Of some steps together. */
export const tallyOf = (steps: readonly Tally[]): Tally => ({
  packets: sum(steps, ({ packets }) => packets),
  failed: sum(steps, ({ failed }) => failed),
});

export function verdictWord(tally: Tally): string {
  return tally.failed > 0 ? 'FAILED' : isVerified(tally) ? 'verified' : 'nothing checked';
}

/** `own` are the names of the sender's VPN's VRFs. */
function faultOf({ hops, end }: Walk, own: ReadonlySet<string>, ends: readonly Path[]): Failure['kind'] | undefined {
  const last = hops[hops.length - 1];
  if (end === 'delivered' && ends.some(({ vrf }) => vrf.pe === last.router && vrf.name === last.vrf)) return undefined;
  if (!own.has(last.vrf) && !ends.some(({ vrf }) => vrf.name === last.vrf)) return 'other VPN';
  if (end === 'looped') return 'loop';
  if (end === 'delivered') return 'wrong site';
  return ends.length > 0 ? 'black hole' : undefined;
}

function describe(kind: Failure['kind'], from: Vrf, address: Address, { ends, loops }: Fate, walk: Walk): Failure {
  const expected = [...new Set(ends.map(({ vrf }) => vrf.pe))];
  const to = formatAddress(address);
  const otherwise = loops ? "arrive, but policies have its site's PEs prefer each other's routes" : 'be dropped';
  const should = expected.length > 0 ? `reach ${expected.join(' or ')}` : otherwise;
  const text = `${kind}: in ${from.name}, a packet from ${from.pe} to ${to} should ${should}. Its path: ${formatWalk(walk)}`;
  return {
    kind,
    vpn: from.name,
    from: from.pe,
    address: to,
    expected,
    path: walk.hops.map(({ router }) => router),
    text,
  };
}

/** The walks that differ only in their tunnels. */
export function byPes(walks: readonly Walk[]): Walk[][] {
  return [...groupBy(walks, ({ hops }) => JSON.stringify(hops.map(({ router }) => router))).values()];
}

/** Of one packet's walks: the slowest between the same PEs, and the mean where PEs share the traffic. */
export function delayOf(walks: readonly Walk[]): number {
  if (walks.length === 1) return walks[0].delayMs;
  const weighted = (same: Walk[]): number =>
    sum(same, ({ share }) => share) * Math.max(...same.map(({ delayMs }) => delayMs));
  return sum(byPes(walks), weighted);
}

export interface Packet {
  readonly from: Vrf;
  readonly address: Address;
}

const models = new WeakMap<LabState, FullTables>();

/** The verifier and the replay of the events before and after it share one. */
export function fullTablesOf(state: LabState, underlay: IgpPaths): FullTables {
  const known = models.get(state);
  const full = known?.igp === underlay ? known : new FullTables(state.scenario, underlay);
  models.set(state, full);
  return full;
}

/** Of one VPN's VRFs. The FIBs' own prefixes cut classes too, or a stray entry could lie unseen inside one. */
export function classesOf(vrfs: readonly Vrf[], expected: Iterable<Prefix>, held: readonly Prefix[]): Address[] {
  // Routes to tunnel endpoints belong to the underlay.
  const cuts = vrfs[0].view.group.acrossAses ? held.filter((prefix) => !contains(ENDPOINTS, prefix)) : held;
  return addressClasses([...expected, ...cuts]);
}

/** Those whose PE is up. */
export function liveVrfs({ vrfs }: ReducedVpn, { failedRouters }: LabState): readonly Vrf[] {
  return failedRouters.size > 0 ? vrfs.filter(({ pe }) => !failedRouters.has(pe)) : vrfs;
}

export function fibsOf(vrfs: readonly Vrf[], snapshot: Snapshot): VrfSnapshot[] {
  return vrfs.map(({ pe, name }) => snapshot.vrfNamed(pe, name)).filter((fib) => fib !== undefined);
}

/** Each once. */
export function prefixesIn(fibs: readonly VrfSnapshot[]): Prefix[] {
  const held = new Set<Prefix>();
  for (const { items } of new Set(fibs.map(({ prefixes }) => prefixes)))
    for (const { prefix } of items) held.add(prefix);
  return [...held];
}

/** One from each VRF that has a site, to every class of address in its VPN. */
export function* everyPacket(state: LabState, snapshot: Snapshot, full: FullTables): Generator<Packet> {
  for (const vpn of reductionOf(state).vpns) {
    const vrfs = liveVrfs(vpn, state);
    if (vrfs.length === 0) continue;
    const classes = classesOf(vrfs, full.prefixes(vrfs), prefixesIn(fibsOf(vrfs, snapshot)));
    for (const from of vrfs) if (from.sites.length > 0) for (const address of classes) yield { from, address };
  }
}

/** What one packet adds to a proof, but for its failures. */
interface Outcome {
  readonly ways: number;
  /** Undefined unless it leaves its VRF and arrives. */
  readonly detourMs: number | undefined;
}

/** Adds to `failures` until they have enough of a kind. */
function prove(vrfs: readonly Vrf[], snapshot: Snapshot, full: FullTables, failures: Failure[]): Proof {
  const own = new Set(vrfs.map(({ name }) => name));
  const proof: Proof = { packets: 0, failed: 0, tunnelled: 0, detourMs: 0, worstMs: 0, passed: [...own] };
  if (vrfs.length === 0) return proof;
  const fibs = fibsOf(vrfs, snapshot);
  const classes = classesOf(vrfs, full.prefixes(vrfs), prefixesIn(fibs));
  const firsts = firstAlike(classes, full.kinds(vrfs, classes), fibs);
  const compared = new Set<VrfSnapshot | undefined>(fibs);
  const passed = new Set(own);
  let stands = true;

  const count = ({ ways, detourMs }: Outcome): void => {
    proof.packets += ways;
    if (detourMs === undefined) return;
    proof.tunnelled++;
    proof.detourMs += detourMs;
    proof.worstMs = Math.max(proof.worstMs, detourMs);
  };
  /** Returns what holds for the addresses that are alike too: nothing, if it fails or meets a FIB that was not compared. */
  const follow = (from: Vrf, address: Address): Outcome | undefined => {
    const fate = full.fate(from, address);
    const walks = snapshot.walks(from.pe, from.name, address);
    const failedBefore = proof.failed;
    let leaves = false;
    for (const walk of walks) {
      const { hops, cause } = walk;
      const kind = faultOf(walk, own, fate.ends);
      if (kind || (cause && cause !== NO_ROUTE && cause !== DISCARDED)) stands = false;
      // The first is the sender's.
      for (let at = 1; at < hops.length; at++) {
        if (compared.has(snapshot.vrfNamed(hops[at].router, hops[at].vrf))) continue;
        leaves = true;
        passed.add(hops[at].vrf);
      }
      if (!kind) continue;
      proof.failed++;
      const kept = failures.filter((failure) => failure.kind === kind).length;
      if (kept < FAILURES_KEPT_OF_A_KIND) failures.push(describe(kind, from, address, fate, walk));
    }
    const fails = proof.failed > failedBefore;
    const travels = !fails && fate.ends.length > 0 && walks[0].hops.length > 1;
    const outcome = { ways: walks.length, detourMs: travels ? delayOf(walks) - fate.delayMs : undefined };
    count(outcome);
    return fails || leaves ? undefined : outcome;
  };

  const outcomes = new Array<Outcome | undefined>(classes.length);
  for (const from of vrfs) {
    for (let at = 0; at < classes.length && from.sites.length > 0; at++) {
      const known = firsts[at] < at ? outcomes[firsts[at]] : undefined;
      if (known) count(known);
      else outcomes[at] = follow(from, classes[at]);
    }
  }
  for (const { prefixes } of fibs) prefixes.dropIndex();
  proof.passed = stands ? [...passed] : undefined;
  return proof;
}

/** With the `proofs` of an earlier verification, it walks only the VPNs for which something has changed. */
export function verify(state: LabState, snapshot: Snapshot, proofs = new Proofs()): Verdict {
  const failures: Failure[] = [];
  const all = proofs.of(state, snapshot, (vpn) => {
    const full = fullTablesOf(state, snapshot.underlay).forVpn(vpn.group);
    const proof = prove(liveVrfs(vpn, state), snapshot, full, failures);
    proof.unsaved = unsavedVpn(reductionOf(state), vpn, full, ({ pe, name }) => snapshot.vrfNamed(pe, name)?.size);
    return proof;
  });
  const count = tallyOf(all);
  const detourMs = {
    mean: roundMs(sum(all, (one) => one.detourMs) / (sum(all, (one) => one.tunnelled) || 1)),
    max: roundMs(all.reduce((worst, { worstMs }) => Math.max(worst, worstMs), 0)),
  };
  const unsaved = all.map((one) => one.unsaved).filter((one) => one !== undefined);
  const { packets, failed } = count;
  return { verified: isVerified(count), packets, failed, failures, detourMs, ...(unsaved.length > 0 && { unsaved }) };
}

/** To the microsecond. */
export function roundMs(ms: number): number {
  return round(ms, 3);
}

/** Of the real packets that were sent to verify a lab. */
export interface ProbeCounts {
  readonly sent: number;
  /** Some are sent to addresses that must be dropped. */
  readonly arrived: number;
  readonly failed: number;
  readonly otherVpn: number;
}
