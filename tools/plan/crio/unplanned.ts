import { type FibClasses, sumClasses } from '../../../daemon/views/fib-classes.js';
import { PrefixMap } from '../../../protocol/prefix-map.js';
import type { Scenario } from '../../scenario/scenario.js';
import { isAnyToAny, pesOf } from '../../scenario/vpn.js';

/** Each router's entries in the VPNs whose sites choose their own targets. Those keep full tables. */
export function unplannedEntries({ vpns, topology }: Scenario): FibClasses[] {
  const vrfs = vpns
    .filter((vpn) => !isAnyToAny(vpn))
    .flatMap((vpn) =>
      pesOf(vpn).map((pe) => {
        const sites = vpn.sites.filter((site) => site.pe === pe);
        const targets = (key: 'import' | 'export'): unknown[] => sites.flatMap((site): unknown[] => site[key] ?? [vpn]);
        return {
          pe,
          prefixes: sites.flatMap((site) => site.prefixes),
          imports: targets('import'),
          exports: targets('export'),
        };
      }),
    );
  const classesOf = (vrf: (typeof vrfs)[number]): FibClasses => {
    const sources = vrfs.filter(
      (other) => other === vrf || other.exports.some((target) => vrf.imports.includes(target)),
    );
    const held = [...PrefixMap.of(sources.flatMap(({ prefixes }) => prefixes)).values()];
    const own = PrefixMap.of(vrf.prefixes);
    const teInduced = held.filter((prefix) => own.covers(prefix)).length;
    return { ...sumClasses([]), teInduced, perfInduced: held.length - teInduced };
  };
  return topology.nodes.map(({ name }) => sumClasses(vrfs.filter(({ pe }) => pe === name).map(classesOf)));
}
