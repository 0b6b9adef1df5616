/** What a scenario says that will not come out as it reads. Labs and planners all say it in these words. */
import { formatPrefix, type Prefix } from '../../../protocol/address.js';
import { groupBy } from '../../../protocol/groups.js';
import { someNames } from '../../base/words.js';
import { IgpPaths } from '../../topology/igp-paths.js';
import { placeholderWarnings } from '../../topology/topology.js';
import { usesReflectors } from '../choices.js';
import { checkerOf, type Scenario } from '../scenario.js';
import { preferred } from './decision.js';
import { FullTables, type Path } from './full-tables.js';
import type { Keys } from './policy.js';
import { type VpnViews, type Vrf, viewsOf } from './views.js';

const UNSEEN = 'the proof and the views do not know of it, so hubs and servers may pass packets that it stops';

function unseenOverrides(scenario: Scenario): string[] {
  return [...scenario.overrides].flatMap(([router, { neighbors = {}, vrfs = {} }]) => {
    const check = checkerOf(scenario).at('overrides', router);
    const given = (keys: unknown, names: readonly string[]): string[] =>
      names.filter((name) => (keys as Keys | undefined)?.[name] !== undefined);
    return [
      ...given(neighbors, ['import-policy', 'export-policy']).map((key) =>
        check.at('neighbors', key).error(`${UNSEEN}: give the VPN or the VRF the policy`),
      ),
      ...Object.entries(vrfs as Keys).flatMap(([vpn, keys]) =>
        given(keys, ['import', 'export']).map((key) =>
          check.at('vrfs', vpn, key).error(`${UNSEEN}: give the site the targets`),
        ),
      ),
    ].map(({ message }) => message);
  });
}

function mixedTargets({ pe, vpn, sites, imports, exports }: Vrf): string[] {
  if (sites.length < 2) return [];
  const usual = { ...vpn, ...vpn.vrfs?.get(pe) };
  const differs = sites.some(
    (site) =>
      new Set(site.import ?? usual.import ?? [0]).size < imports.length ||
      new Set(site.export ?? usual.export ?? [0]).size < exports.length,
  );
  return differs ? [`its sites on ${pe} share one VRF, so each has the targets of them all`] : [];
}

/** Why one of a VRF's own prefixes, which others announce too, will not be routed as its keys say. */
function rivalry(vrf: Vrf, prefix: Prefix, own: Path, full: FullTables, reflected: boolean): string | undefined {
  const paths = full.view(vrf).get(prefix)?.paths ?? [];
  if (paths.every((path) => path.vrf === vrf)) return undefined;
  if (full.fate(vrf, prefix.address).loops) return "policies have the PEs prefer each other's routes, so packets loop";
  const tied = preferred(paths);
  const beside = tied.find((path) => path.vrf.pe === vrf.pe && path.attributes.localPref > own.attributes.localPref);
  if (beside && beside.vrf !== vrf)
    return `${vrf.pe} prefers the VRF's own site to ${beside.vrf.name}'s beside it, whatever their local-pref`;
  if (!tied.some((path) => path.vrf === vrf)) return undefined;
  if (reflected && tied.some((path) => path.vrf !== vrf && path.vrf.rd === vrf.rd))
    return "PEs share an rd, so reflectors pass on only one of them: they share no load, and detours may exceed a plan's";
  if (own.site.weight && tied.some(({ site }) => !site.weight))
    return 'only some PEs have a weight, and the others share no traffic with them';
  return undefined;
}

function rivalries({ vrfs }: VpnViews, full: FullTables, reflected: boolean): string[] {
  const found: { why: string; prefix: string }[] = [];
  for (const vrf of vrfs) {
    for (const { prefix, paths } of full.own(vrf).values()) {
      const why = rivalry(vrf, prefix, preferred(paths)[0], full, reflected);
      if (why) found.push({ why, prefix: formatPrefix(prefix) });
    }
  }
  return [...groupBy(found, ({ why }) => why)].map(
    ([why, same]) => `for ${someNames([...new Set(same.map(({ prefix }) => prefix))])}, ${why}`,
  );
}

/** The papers' VPN, which may be one of thousands, need not be looked into. */
function isPlain({ vpn, views }: VpnViews): boolean {
  return views.every(({ closed, sharesRd }) => closed && !sharesRd) && !vpn.sites.some(({ weight }) => weight);
}

export function modelWarnings(scenario: Scenario): string[] {
  const full = new FullTables(scenario, new IgpPaths(scenario.topology), true);
  const check = checkerOf(scenario);
  const ofVpn = (group: VpnViews): string[] =>
    [
      ...group.vrfs.flatMap(mixedTargets),
      ...(isPlain(group) ? [] : rivalries(group, full.forVpn(group), usesReflectors(scenario.distribution))),
    ].map((text) => check.at('vpns', group.vpn.name).error(text).message);
  return [...placeholderWarnings(scenario.topology), ...unseenOverrides(scenario), ...viewsOf(scenario).flatMap(ofVpn)];
}
