import { checkerOf } from '../../scenario/scenario.js';
import { isAnyToAny } from '../../scenario/vpn.js';
import type { TablesDesign } from './design.js';

export const relayDesign: TablesDesign = {
  plan: async (scenario) => {
    const unplanned = scenario.vpns.find((vpn) => !vpn.relay && isAnyToAny(vpn));
    if (unplanned) throw checkerOf(scenario).at('vpns', unplanned.name).error('give its hubs under `relay`');
    return scenario;
  },
  helpers: (vpn) => vpn.relay?.hubs ?? [],
  vrf: ({ vpn: { relay }, pe, spareTarget: target, holdAll, locatorOf }) => {
    if (!relay) return {};
    if (relay.hubs.includes(pe)) return { relay: { role: 'hub', target } };
    return {
      relay: {
        role: 'spoke',
        target,
        hubs: relay.assignment.get(pe)?.map(locatorOf),
        'hold-all': holdAll || undefined,
      },
    };
  },
};
