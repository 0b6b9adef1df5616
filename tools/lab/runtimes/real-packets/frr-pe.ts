/** A PE that runs FRR: its configuration, from the one that Bonsai would have had, and its FIBs, from its kernel. */

import { readRoutes } from '../../../../daemon/dataplane/kernel/kernel-routes.js';
import { Monitor } from '../../../../daemon/dataplane/kernel/monitor.js';
import { LAST_METRIC } from '../../../../daemon/dataplane/kernel/route-lines.js';
import { vrfDevice } from '../../../../daemon/host/links.js';
import { run } from '../../../../daemon/host/programs.js';
import { IP_VERSIONS, versionOf } from '../../../../protocol/address.js';
import type { NextHop } from '../../../../protocol/next-hop.js';
import { GLOBAL_VRF } from '../../../../rib/vrf/vrf-settings.js';
import type { Vrf } from '../../../scenario/model/views.js';
import { checkerOf } from '../../../scenario/scenario.js';
import { frr } from '../../../vendors/frr.js';
import { type FrrVrf, frrPe, frrStatic } from '../../../vendors/frr-suite.js';
import type { LabNode } from '../../model/layout.js';
import type { RouterConfig } from '../../model/state/router.js';
import { type LabState, reductionOf } from '../../model/state/state.js';
import type { PrintedEntry, Snapshot } from '../../verify/snapshot.js';
import type { LabelPaths } from './label-paths.js';
import type { Platform } from './platform.js';
import { backboneRouter, frrProgram, type Program } from './programs.js';
import { ipScript } from './scripts.js';

/** Above those that LDP gives out. Each is its VRF's table too. */
const FIRST_LABEL = 200_000;

const ROUTER_KEYS = ['router', 'bgp', 'neighbors', 'igp', 'vrfs', 'dataplane'];
const VRF_KEYS = ['rd', 'import', 'export', 'routes', 'interfaces', 'relay', 'suppress-fib-pending'];

interface WrittenVrf {
  readonly rd: string;
  readonly import: string[];
  readonly export: string[];
  readonly routes: { prefix: string; via: string }[];
  readonly interfaces: string[];
  readonly relay?: { role: string; target: string; 'hold-all'?: boolean };
}

/** The first thing in it that the lab cannot write for FRR. */
function unwritable(config: RouterConfig): string | undefined {
  const other = (keys: object, known: readonly string[]): string[] =>
    Object.entries(keys).flatMap(([key, value]) => (value === undefined || known.includes(key) ? [] : `\`${key}\``));
  const vrfs = Object.entries(config.vrfs as Record<string, WrittenVrf>);
  return [
    ...other(config, ROUTER_KEYS),
    ...((config.neighbors as { vrf?: string }[]).some(({ vrf }) => vrf) ? ['a BGP CE'] : []),
    ...vrfs.flatMap(([name, vrf]) => [
      ...(name === GLOBAL_VRF ? ['the global table'] : other(vrf, VRF_KEYS)),
      ...vrf.routes.flatMap((route) => other(route, ['prefix', 'via'])),
    ]),
  ][0];
}

export class FrrPe {
  /** When the kernel last told of one of FRR's routes in a VRF's table. */
  lastFibChangeMs = 0;
  private monitor: Monitor | undefined;
  /** By the VRF's name. A VRF keeps its label and its device for as long as the lab runs. */
  private readonly labels = new Map<string, number>();
  private vrfs: Record<string, WrittenVrf> = {};
  private script = '';

  constructor(
    readonly node: LabNode,
    private readonly platform: Platform,
  ) {}

  /** Makes its VRF devices, and returns its daemons. Throws InputError for what FRR cannot be told. */
  async prepare(config: RouterConfig, state: LabState): Promise<Program[]> {
    const { node, labels } = this;
    const lacking = unwritable(config);
    if (lacking)
      throw checkerOf(state.scenario)
        .at('lab', 'pes', node.name)
        .error(`it would need ${lacking}, and FRR is given only static sites, full tables and Relaying`);
    this.vrfs = config.vrfs as Record<string, WrittenVrf>;
    const made = Object.keys(this.vrfs).filter((name) => !labels.has(name));
    for (const name of made) labels.set(name, FIRST_LABEL + labels.size);
    await this.setDevices(made);
    if (!this.monitor) {
      this.monitor = new Monitor(['route'], (line) => this.routeChanged(line), this.platform.command(node, ['ip']));
      await this.monitor.start();
    }
    const own = reductionOf(state).vrfs.filter(({ pe }) => pe === node.name);
    const vrfs = own.map((vrf) => this.vrfOf(vrf, this.vrfs[vrf.name]));
    const router = { ...backboneRouter(node, config), more: ['coalesce-time 0'] };
    return [frrProgram('zebra'), frrProgram('staticd', frrStatic(vrfs)), frrProgram('bgpd', frrPe(router, vrfs))];
  }

  /** Each VRF's entries are those that FRR has put into its table. */
  async readFibs(snapshot: Snapshot, paths: LabelPaths): Promise<void> {
    const { node, labels } = this;
    const ip = this.platform.command(node, ['ip']);
    const routes = (await Promise.all(IP_VERSIONS.map((version) => readRoutes(version, ['table', 'all'], ip)))).flat();
    const vrfs = Object.keys(this.vrfs).map((name) => ({ name, label: labels.get(name) as number }));
    const ownerOf = (device = ''): number =>
      vrfs.find(({ name }) => vrfDevice(name) === device || this.vrfs[name].interfaces.includes(device))?.label ?? 0;
    const entries: PrintedEntry[] = [];
    for (const { prefix, table, protocol, unicast, hops } of routes) {
      const vrf = vrfs.find(({ label }) => label === table);
      if (!vrf || !frr.tables?.kernelProtocols.includes(protocol)) continue;
      const nextHops = hops.flatMap((hop): NextHop[] => {
        if (!unicast) return [{ kind: 'discard', address: '', label: 0, weight: 1 }];
        const site = ownerOf(hop.device);
        if (site) return [{ kind: 'local', address: hop.gateway ?? '', label: site, weight: 1 }];
        return paths
          .endsOf(node, hop)
          .map(({ endpoint, label }) => ({ kind: 'tunnel', address: endpoint, label, weight: 1 }));
      });
      const distinct = new Map(nextHops.map((hop) => [JSON.stringify(hop), hop]));
      entries.push({ vrf: vrf.name, prefix, nextHops: [...distinct.values()] });
    }
    snapshot.addRouter(node.name, vrfs, entries);
  }

  close(): void {
    this.monitor?.stop();
  }

  /** Without a line, some were missed. */
  private routeChanged(line?: string): void {
    const [table, protocol] = [/ table (\d+)/, / proto (\d+)/].map((field) => Number(field.exec(line ?? '')?.[1]));
    const isEntry = table >= FIRST_LABEL && frr.tables?.kernelProtocols.includes(protocol);
    if (isEntry || line === undefined) this.lastFibChangeMs = performance.timeOrigin + performance.now();
  }

  private vrfOf(
    { name, sites, view }: Vrf,
    { rd, import: imports, export: exports, routes, relay }: WrittenVrf,
  ): FrrVrf {
    const fromHubs = relay?.role === 'spoke' ? [relay.target] : [];
    const prefixes = [...sites, ...view.feeders.flatMap((feeder) => feeder.sites)].flatMap((site) => site.prefixes);
    return {
      name: vrfDevice(name),
      families: prefixes.map(({ address }) => `ipv${versionOf(address)}`),
      rd,
      label: this.labels.get(name) as number,
      imports: fromHubs.length > 0 && !relay?.['hold-all'] ? fromHubs : [...imports, ...fromHubs],
      exports,
      routes,
      defaultTarget: relay?.role === 'hub' ? relay.target : undefined,
    };
  }

  private async setDevices(made: readonly string[]): Promise<void> {
    const { node, labels, platform } = this;
    const lastResort = (name: string): string =>
      `route add unreachable default table ${labels.get(name)} metric ${LAST_METRIC}`;
    const devices = made.map((name) => `link add name ${vrfDevice(name)} up type vrf table ${labels.get(name)}`);
    const members = Object.entries(this.vrfs).flatMap(([name, { interfaces }]) =>
      interfaces.map((device) => `link set dev ${device} master ${vrfDevice(name)}`),
    );
    const script = ipScript({ 4: [...devices, ...made.map(lastResort), ...members], 6: made.map(lastResort) });
    if (script !== this.script) await run(platform.command(node, ['sh', '-e']), script);
    this.script = script;
  }
}
