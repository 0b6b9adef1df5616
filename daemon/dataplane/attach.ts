import { IP_VERSIONS } from '../../protocol/address.js';
import type { Config } from '../config/config.js';
import type { Log } from '../host/host.js';
import type { Links } from '../host/links.js';
import { NO_VRF_READY, NodeHost } from '../host/node-host.js';
import type { Router } from '../router/router.js';
import { DATAPLANES } from './dataplanes.js';
import { MainTable } from './kernel/main-table.js';
import { followKernelIgp } from './kernel-igp.js';
import { keptSwaps } from './mpls/label-table.js';
import { keptForwarding, Reconciler } from './reconciler.js';

/** A host that knows what the kernel still forwards for an earlier run. */
export async function hostOnKernel(config: Config, log: Log, links: Links): Promise<NodeHost> {
  if (config.dataplane === 'none') return new NodeHost(log, links);
  const swaps = config.mpls && (await keptSwaps());
  return new NodeHost(log, links, NO_VRF_READY, swaps?.size ? IP_VERSIONS : await keptForwarding(), swaps);
}

/**
 * Connects a router to the kernel, as far as its configuration asks, and returns the function that disconnects it.
 * Throws KernelError if the machine lacks something.
 */
export async function attachKernel(router: Router, host: NodeHost): Promise<() => Promise<void>> {
  const { config, followers } = router;
  const mainTable = new MainTable(router);
  const create = config.dataplane === 'none' ? undefined : DATAPLANES[config.dataplane];
  const reconciler = create && new Reconciler(router, create, mainTable, () => host.refreshMarks());
  for (const follower of [mainTable, reconciler]) if (follower) followers.add(follower);
  if (reconciler) host.marks = reconciler;
  try {
    if (config.igp.kernel) await followKernelIgp(router, mainTable);
    await reconciler?.start();
  } catch (error) {
    await mainTable.stop();
    throw error;
  }
  return async () => {
    await mainTable.stop();
    await reconciler?.stop(router.config.bgp.gracefulRestart !== undefined);
  };
}
