/** Holds a router's kernel tables against its FIBs. */
import { readInterfaces } from '../../../../daemon/dataplane/kernel/interfaces.js';
import { type KernelHop, type KernelRoute, readRoutes } from '../../../../daemon/dataplane/kernel/kernel-routes.js';
import { isFibMetric, PROTOCOL, tableOf } from '../../../../daemon/dataplane/kernel/ownership.js';
import { tunnelOf } from '../../../../daemon/dataplane/vxlan-gpe/routes.js';
import { vrfDevice } from '../../../../daemon/host/links.js';
import { contains, formatPrefix, IP_VERSIONS, parsePrefix } from '../../../../protocol/address.js';
import { ENDPOINTS } from '../../configs/ases.js';
import type { LabNode } from '../../model/layout.js';
import type { Failure } from '../../verify/verify.js';
import type { Entry, VrfSnapshot } from '../../verify/vrf-snapshot.js';
import type { LabelEnd, LabelPaths } from './label-paths.js';

/** Nowhere, for a hop that leads to a site. */
type EndsOf = (hop: KernelHop) => readonly LabelEnd[];

const list = (ways: readonly string[]): string => [...new Set(ways)].sort().join(' and ') || 'nowhere';

function kernelWays({ unicast, hops }: KernelRoute, endsOf: EndsOf): string {
  const texts = (ends: readonly LabelEnd[]): string[] =>
    ends.length > 0 ? ends.map(({ endpoint, label }) => `${endpoint} label ${label}`) : ['a site'];
  return list(unicast ? hops.map(endsOf).flatMap(texts) : []);
}

function fibWays({ nextHops }: Entry, ownLabel: number, locator: string): string {
  const ways = nextHops.flatMap(({ kind, address, label }) => {
    if (kind === 'discard') return [];
    if (kind === 'local' && label === ownLabel) return 'a site';
    return `${kind === 'local' ? locator : address} label ${label}`;
  });
  return list(ways);
}

/** `routes` are the FIB's own in the VRF's table. */
function faultsIn(vrf: VrfSnapshot, locator: string, routes: readonly KernelRoute[], endsOf: EndsOf): Failure[] {
  const kernel = new Map(routes.map((route) => [formatPrefix(parsePrefix(route.prefix)), kernelWays(route, endsOf)]));
  const entries = vrf.entries.filter(
    ({ prefix, nextHops }) => !nextHops[0].fromKernel && (vrf.label !== 0 || !contains(ENDPOINTS, prefix)),
  );
  const fib = new Map(entries.map((entry) => [entry.text, fibWays(entry, vrf.label, locator)]));
  const says = (ways: string | undefined): string => (ways ? `sends it to ${ways}` : 'lacks it');
  return [...new Set([...fib.keys(), ...kernel.keys()])]
    .filter((prefix) => fib.get(prefix) !== kernel.get(prefix))
    .map((prefix) => ({
      kind: 'kernel',
      vpn: vrf.name,
      from: vrf.router,
      address: prefix,
      expected: [],
      path: [vrf.router],
      text: `kernel: ${prefix} in ${vrf.name} on ${vrf.router}: the FIB ${says(fib.get(prefix))}, and the kernel ${says(kernel.get(prefix))}`,
    }));
}

/** `ip` runs on the node. `paths` are given if the lab forwards MPLS. */
export async function readBack(
  node: LabNode,
  vrfs: readonly VrfSnapshot[],
  ip: readonly string[],
  paths?: LabelPaths,
): Promise<Failure[]> {
  const [locator] = node.loopbacks;
  const selector = ['table', 'all', 'proto', String(PROTOCOL)];
  const routes = (await Promise.all(IP_VERSIONS.map((version) => readRoutes(version, selector, ip)))).flat();
  const devices = paths && (await readInterfaces(ip));
  const endsOf: EndsOf = (hop) => {
    if (!paths) return [tunnelOf(hop) ?? []].flat();
    const beside = vrfs.find(({ name }) => vrfDevice(name) === hop.device);
    if (beside) return [{ endpoint: locator, label: beside.label }];
    return node.ports.some(({ device, far }) => device === hop.device && far.node.site) ? [] : paths.endsOf(node, hop);
  };
  return vrfs.flatMap((vrf) => {
    const own = devices?.get(vrfDevice(vrf.name))?.table ?? tableOf(vrf.label);
    return faultsIn(
      vrf,
      locator,
      routes.filter(({ table, metric }) => table === own && isFibMetric(metric)),
      endsOf,
    );
  });
}
