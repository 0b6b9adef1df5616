/** The runtimes by name. Each is loaded only when it is used. */
import type { Network } from './network.js';
import type { Runtime } from './runtime.js';

const FACTORIES = {
  sim: async (network: Network, seed: number): Promise<Runtime> =>
    new (await import('./sim/runtime.js')).SimRuntime(network, seed),
  local: async (): Promise<Runtime> => new (await import('./local.js')).LocalRuntime(),
};

export type RuntimeName = keyof typeof FACTORIES;
export const RUNTIMES = Object.keys(FACTORIES) as RuntimeName[];

export function createRuntime(name: RuntimeName, network: Network, seed: number): Promise<Runtime> {
  return FACTORIES[name](network, seed);
}
