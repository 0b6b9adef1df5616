/** Puts a plan into a scenario, in memory or as a file. */
import type { Scenario } from '../../scenario/scenario.js';
import { isAnyToAny, type Vpn } from '../../scenario/vpn.js';
import { type Edit, writeScenario } from '../../scenario/write-scenario.js';
import type { RelayResult } from './plan.js';

function withHubs(vpn: Vpn, result: RelayResult): Vpn {
  if (!Object.hasOwn(result.vpns, vpn.name) || !isAnyToAny(vpn)) return vpn;
  const { hubs, assignment, backups } = result.vpns[vpn.name];
  const further = new Map(Object.entries(backups));
  // Routers find the nearest hub by themselves, and follow it when the IGP changes.
  const listed = Object.entries(assignment).filter(([spoke]) => result.assignment !== 'nearest' || further.has(spoke));
  const choices = new Map(listed.map(([spoke, hub]) => [spoke, [hub, ...(further.get(spoke) ?? [])]]));
  return { ...vpn, relay: { ...vpn.relay, hubs: [...hubs], assignment: choices } };
}

export function withRelayPlan(scenario: Scenario, result: RelayResult): Scenario {
  return { ...scenario, tables: 'relay', vpns: scenario.vpns.map((vpn) => withHubs(vpn, result)) };
}

/** Writes the scenario with `tables: relay`, and the plan under each VPN's `relay`. */
export function writeRelayPlan(scenario: Scenario, result: RelayResult, file: string): void {
  const edits = withRelayPlan(scenario, result).vpns.flatMap(({ name, relay }): Edit[] => {
    if (!relay) return [];
    const pairs = [...relay.assignment].map(([spoke, hubs]) => [spoke, hubs.length > 1 ? hubs : hubs[0]]);
    const assignment = pairs.length > 0 ? Object.fromEntries(pairs) : undefined;
    return [[['vpns', name, 'relay'], { 'max-detour-ms': relay.maxDetourMs, hubs: relay.hubs, assignment }]];
  });
  writeScenario(scenario, [[['tables'], 'relay'], ...edits], file);
}
