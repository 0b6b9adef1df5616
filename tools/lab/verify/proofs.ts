/**
 * Keeps each VPN's proof from one verification to the next, so that an event costs the walks of the VPNs that it touched.
 * A proof stands while all that it was worked out from is the same: the backbone, the scenario's settings, the VPN and
 * those linked to it, and every FIB that has the name of one that its packets were looked up in.
 */
import type { ReducedVpn } from '../../scenario/model/reduction.js';
import type { Unsaved } from '../../scenario/model/unsaved.js';
import { differOnlyInVpns, type LabState, reductionOf } from '../model/state/state.js';
import type { Snapshot } from './snapshot.js';

/** What one VPN's packets came to. */
export interface Proof {
  packets: number;
  failed: number;
  tunnelled: number;
  detourMs: number;
  worstMs: number;
  unsaved?: Unsaved;
  /** The names of the VRFs that they were looked up in. Undefined if more than those decided some packet's fate. */
  passed: string[] | undefined;
}

export class Proofs {
  /** How many packets were checked in all, and not taken from a proof that stood. */
  walked = 0;
  private last: { state: LabState; snapshot: Snapshot; proofs: readonly Proof[] } | undefined;

  /** One for each VPN, in their order. `prove` makes those that do not stand. */
  of(state: LabState, snapshot: Snapshot, prove: (vpn: ReducedVpn) => Proof): readonly Proof[] {
    const { last } = this;
    const isAlike = last && differOnlyInVpns(last.state, state) && snapshot.hasBackboneOf(last.snapshot);
    const vpns = isAlike ? reductionOf(last.state).vpns : [];
    const changed = isAlike ? snapshot.namesChangedSince(last.snapshot) : new Set();
    const proofs = reductionOf(state).vpns.map((vpn, at) => {
      const old = vpn === vpns[at] ? last?.proofs[at] : undefined;
      if (old?.passed?.every((name) => !changed.has(name))) return old;
      const proof = prove(vpn);
      this.walked += proof.packets;
      return proof;
    });
    this.last = { state, snapshot, proofs };
    return proofs;
  }
}
