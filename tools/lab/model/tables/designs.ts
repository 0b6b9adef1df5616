import type { TablesName } from '../../../scenario/choices.js';
import { tablesOf } from '../../../scenario/model/reduction.js';
import { viewsOf } from '../../../scenario/model/views.js';
import type { LabState } from '../state/state.js';
import { crioDesign } from './crio.js';
import type { TablesDesign } from './design.js';
import { relayDesign } from './relay.js';

export const TABLE_DESIGNS: Readonly<Record<TablesName, TablesDesign>> = {
  full: { vrf: () => ({}) },
  // Its keys are in the router's `plugins` section.
  custom: { vrf: () => ({}) },
  relay: relayDesign,
  crio: crioDesign,
};

/** With hubs and servers for the VPNs that have none. */
export async function planned(state: LabState): Promise<LabState> {
  let { scenario } = state;
  for (const [name, design] of Object.entries(TABLE_DESIGNS)) {
    if (!design.plan) continue;
    const own = viewsOf(scenario).filter((group) => tablesOf(group.vpn, state) === name && group.reducible.length > 0);
    scenario = await design.plan(
      scenario,
      own.map(({ vpn }) => vpn),
    );
  }
  return { ...state, scenario };
}
