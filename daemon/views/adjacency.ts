/** Each VRF's adjacency table: the PEs that it exchanges mappings with over Two-Step. */
import { formatRouteTarget } from '../../protocol/vpn-identifiers.js';
import type { Router } from '../router/router.js';
import { findVrf } from './find-vrf.js';

export interface AdjacencyView {
  readonly vrf: string;
  readonly pe: string;
  readonly endpoint: string;
  /** The targets that this VRF exports and that PE asks for. */
  readonly sends: readonly string[];
  /** The targets that this VRF asks for and that PE exports. */
  readonly receives: readonly string[];
  readonly connected: boolean;
  /** Nothing is owed either way. */
  readonly inSync: boolean;
}

export function* adjacencyViews(router: Router, { vrf: name }: { vrf?: string }): Generator<AdjacencyView> {
  const { instance } = router.twoStep;
  for (const vrf of name ? [findVrf(router, name)] : [...router.rib.vrfs.values()]) {
    const { relay } = vrf.settings;
    const exported = [...vrf.exports, ...(relay?.role === 'hub' ? [relay.target] : [])];
    const asked = [...new Set(vrf.interests.map(({ target }) => target))];
    for (const peer of instance?.live.values() ?? []) {
      const { pe, outbox } = peer;
      const sends = exported.filter((target) => pe.profile.interests.some((interest) => interest.target === target));
      const receives = asked.filter((target) => peer.exports.has(target));
      if (sends.length + receives.length === 0) continue;
      yield {
        vrf: vrf.name,
        pe: pe.locator,
        endpoint: pe.profile.endpoint,
        sends: sends.map(formatRouteTarget),
        receives: receives.map(formatRouteTarget),
        connected: outbox.connected || peer.links.size > 0,
        inSync: !outbox.busy && !instance?.awaits(peer),
      };
    }
  }
}
