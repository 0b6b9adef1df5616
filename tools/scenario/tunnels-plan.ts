/** A scenario's tunnels: explicit paths for the traffic from one PE to another. */
import * as z from 'zod';
import { checkTunnels, tunnelShare } from '../../daemon/config/steering-schema.js';
import { list, name, section } from '../../daemon/document/values.js';
import { neighborsOf, type Topology } from '../topology/topology.js';
import type { Checker } from './checker.js';

export const tunnelsPlanSchema = list(
  section({
    /** As the planner's JSON has them. They must agree with the path. */
    from: name.optional(),
    to: name.optional(),
    path: z.array(name),
    share: tunnelShare,
  }),
);

export type Tunnel = z.output<typeof tunnelsPlanSchema>[number];

export function checkTunnelsPlan(tunnels: readonly Tunnel[], topology: Topology, check: Checker): void {
  const neighbors = neighborsOf(topology);
  for (const [index, { path, from = path[0], to = path.at(-1) }] of tunnels.entries()) {
    for (const [at, router] of path.entries()) {
      const here = check.at(index, 'path', at);
      here.router(router);
      if (at > 0 && !neighbors.get(router)?.includes(path[at - 1]))
        throw here.error(`there is no link between ${path[at - 1]} and ${router}`);
    }
    if (from !== path[0] || to !== path.at(-1))
      throw check.at(index, 'path').error(`it must lead from ${from} to ${to}`);
  }
  checkTunnels(tunnels, (index, key, message) => check.at(index, key).error(message));
}
