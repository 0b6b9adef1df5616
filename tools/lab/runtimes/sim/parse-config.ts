import { type Config, readConfig } from '../../../../daemon/config/config.js';
import { SourceDocument } from '../../../../daemon/document/document.js';
import { remembered } from '../../../../protocol/groups.js';
import type { Network } from '../../model/network.js';
import type { RouterConfig } from '../../model/state/router.js';

/** By their JSON. */
const neighborsIn = new WeakMap<Network, Map<string, unknown>>();

/** Most neighbours are written alike by many routers and in many states. As one object, each is checked only once. */
export function parseRouterConfig(network: Network, name: string, config: RouterConfig): Config {
  const known = remembered(neighborsIn, network, () => new Map<string, unknown>());
  const shared = (keys: unknown): unknown => remembered(known, JSON.stringify(keys), () => keys);
  const neighbors = Array.isArray(config.neighbors) ? config.neighbors.map(shared) : config.neighbors;
  return readConfig(SourceDocument.ofConstant({ ...config, neighbors }, name));
}
