/** Puts a plan into a scenario. */
import type { TablesName } from '../../scenario/choices.js';
import type { Scenario } from '../../scenario/scenario.js';
import { type Edit, writeScenario } from '../../scenario/write-scenario.js';
import type { TunnelPlan } from './plan.js';

export function withTunnels(scenario: Scenario, { tunnels }: TunnelPlan): Scenario {
  return { ...scenario, tunnels: tunnels.map(({ path, share }) => ({ path: [...path], share })) };
}

/** `tables` are those that the demands were found under, if they are not the scenario's. */
export function writeTunnels(scenario: Scenario, plan: TunnelPlan, file: string, tables?: TablesName): void {
  const written = plan.tunnels.map(({ path, share }) => ({ path, ...(share < 1 && { share }) }));
  const edits: Edit[] = [[['tunnels'], written.length > 0 ? written : undefined]];
  writeScenario(scenario, tables ? [...edits, [['tables'], tables]] : edits, file);
}
