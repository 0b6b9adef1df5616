/** The runtimes by name. Each is loaded only when it is used. */
import type { Network } from './network.js';
import type { Runtime } from './runtime.js';

const FACTORIES = {
  sim: async (network: Network, seed: number): Promise<Runtime> =>
    new (await import('./sim/runtime.js')).SimRuntime(network, seed),
  local: async (): Promise<Runtime> => new (await import('./local.js')).LocalRuntime(),
  netns: async (network: Network): Promise<Runtime> =>
    new (await import('./real/runtime.js')).RealRuntime(
      network,
      new (await import('./netns/platform.js')).NetnsPlatform(),
    ),
  containers: async (network: Network): Promise<Runtime> =>
    new (await import('./real/runtime.js')).RealRuntime(
      network,
      new (await import('./containers/platform.js')).ContainerPlatform(),
    ),
};

export type RuntimeName = keyof typeof FACTORIES;
export const RUNTIMES = Object.keys(FACTORIES) as RuntimeName[];

export function createRuntime(name: RuntimeName, network: Network, seed: number): Promise<Runtime> {
  return FACTORIES[name](network, seed);
}
