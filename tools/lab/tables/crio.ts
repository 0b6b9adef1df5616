import { formatPrefix } from '../../../protocol/address.js';
import { checkerOf } from '../../scenario/scenario.js';
import { isAnyToAny } from '../../scenario/vpn.js';
import type { TablesDesign } from './design.js';

export const crioDesign: TablesDesign = {
  plan: async (scenario) => {
    const unplanned = scenario.vpns.find((vpn) => !vpn.crio && isAnyToAny(vpn));
    if (unplanned) throw checkerOf(scenario).at('vpns', unplanned.name).error('give its virtual prefixes under `crio`');
    return scenario;
  },
  helpers: (vpn) => vpn.crio?.virtualPrefixes.flatMap(({ servers }) => servers) ?? [],
  vrf: ({ vpn: { crio }, pe, holdAll }) => {
    if (!crio) return {};
    const served = crio.virtualPrefixes.filter(({ servers }) => servers.includes(pe));
    return {
      crio: {
        'virtual-prefixes': crio.virtualPrefixes.map(({ prefix }) => formatPrefix(prefix)),
        serve: served.map(({ prefix }) => formatPrefix(prefix)),
        keep: crio.keep.get(pe)?.map(formatPrefix),
        'hold-all': holdAll || undefined,
      },
    };
  },
};
