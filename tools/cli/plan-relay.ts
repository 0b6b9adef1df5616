/** `bonsai plan relay`. */
import type { Command } from 'commander';

export function addPlanRelayCommand(plan: Command): void {
  plan.command('relay').description("choose each VPN's hubs");
}
