/** A router's configuration file. */

import * as z from 'zod';
import type { Endpoint } from '../../protocol/endpoint.js';
import { GLOBAL_VRF, type Identity, tunnelEndpointsOf } from '../../rib/vrf/vrf-settings.js';
import { SourceDocument } from '../document/document.js';
import {
  address,
  asNumber,
  endpoint,
  kebabCase,
  list,
  named,
  oneOrMore,
  routerId,
  section,
  wholeNumber,
} from '../document/values.js';
import { type ApiConfig, apiSchema } from './api-schema.js';
import { type BfdConfig, bfdSchema } from './bfd-schema.js';
import { type BmpConfig, bmpSchema } from './bmp-schema.js';
import { type IgpConfig, igpSchema } from './igp-schema.js';
import { checkInterfaces, type InterfaceConfig, interfacesSchema } from './interfaces-schema.js';
import { type MplsConfig, mplsSchema, resolveMpls } from './mpls-schema.js';
import { neighborSchema, peerGroupSchema } from './neighbor-keys.js';
import { type Confederation, type NeighborConfig, resolveNeighbors } from './neighbor-schema.js';
import { PLUGIN_KINDS, type PluginsConfig, pluginsSchema } from './plugins-schema.js';
import { PolicyLibrary } from './policy-library.js';
import { communityListSchema, policySchema, prefixListSchema } from './policy-schema.js';
import { type SteeringConfig, steeringSchema } from './steering-schema.js';
import { TWO_STEP_GATEWAY, type TwoStepConfig, twoStepSchema } from './two-step-schema.js';
import { resolveVrfs, type VrfConfig, vrfSchema } from './vrf-schema.js';

/** Times are in seconds (RFC 4724). */
export interface RestartConfig {
  readonly restartTime: number;
  readonly deferralTime: number;
  /** Tell peers that forwarding outlived a restart, whether or not the router can see that it did. */
  readonly preserveForwardingState: boolean;
}

export interface BgpConfig {
  readonly listen?: Endpoint;
  readonly clusterId?: number;
  readonly confederation?: Confederation;
  /** Ask peers to keep our routes while we restart. We always keep theirs if they ask. */
  readonly gracefulRestart?: RestartConfig;
  readonly staleTime: number;
  /** Unicast routes without labels get the session's address as our next hop, and not the locator. */
  readonly plainIp: boolean;
  /** Another distribution whose routes this router reflects into BGP. */
  readonly gateway?: {
    readonly protocol: string;
    /** Gateways put it on those routes, and refuse routes that have it, as a cluster refuses its own. */
    readonly clusterId: number;
  };
}

export interface Config {
  readonly document: SourceDocument;
  readonly identity: Identity;
  readonly bgp: BgpConfig;
  readonly bfd: BfdConfig;
  readonly bmp: BmpConfig;
  readonly api: ApiConfig;
  readonly metrics?: { readonly listen: Endpoint };
  readonly plugins: PluginsConfig;
  readonly log: { readonly level: string; readonly format: 'auto' | 'json' | 'text' };
  readonly neighbors: readonly NeighborConfig[];
  readonly interfaces: ReadonlyMap<string, InterfaceConfig>;
  readonly igp: IgpConfig;
  readonly dataplane: 'none' | 'linux' | 'linux-mpls';
  /** The global table forwards as any IP router does, with no tunnel. */
  readonly plainIp: boolean;
  /** Given exactly when the router forwards MPLS. */
  readonly mpls?: MplsConfig;
  readonly steering: SteeringConfig;
  readonly twoStep?: TwoStepConfig;
  readonly vrfs: ReadonlyMap<string, VrfConfig>;
}

const restartSchema = section({
  restartTime: wholeNumber(1, 4095).default(120),
  deferralTime: wholeNumber(1, 3600).default(60),
  preserveForwardingState: z.boolean().default(false),
});

export const configSchema = section({
  version: z.literal(1, { error: 'this release reads version 1' }).optional(),
  router: section({ id: routerId, as: asNumber, locator: address.optional() }),
  bgp: section({
    listen: endpoint.optional(),
    clusterId: routerId.optional(),
    confederation: section({ id: asNumber, members: oneOrMore(asNumber).default([]) }).optional(),
    gracefulRestart: z
      .union([z.boolean().transform((on) => (on ? restartSchema.parse({}) : undefined)), restartSchema])
      .optional(),
    staleTime: wholeNumber(1).default(360),
    ebgpRequiresPolicy: z.boolean().default(false),
  }).prefault({}),
  bfd: bfdSchema,
  bmp: bmpSchema,
  api: apiSchema,
  log: section({
    level: z.enum(['debug', 'info', 'warn', 'error', 'silent']).default('info'),
    format: z.enum(['auto', 'json', 'text']).default('auto'),
  }).prefault({}),
  metrics: section({ listen: endpoint }).optional(),
  plugins: pluginsSchema,
  prefixLists: named(prefixListSchema),
  communityLists: named(communityListSchema),
  policies: named(policySchema),
  peerGroups: named(peerGroupSchema),
  neighbors: list(neighborSchema),
  interfaces: interfacesSchema,
  igp: igpSchema,
  dataplane: z.enum(['none', 'linux', 'linux-mpls']).default('none'),
  plainIp: z.boolean().default(false),
  mpls: mplsSchema.optional(),
  steering: steeringSchema,
  twoStep: twoStepSchema.optional(),
  vrfs: named(vrfSchema),
});

type Checked = z.output<typeof configSchema>;

/** By their sections as written, which a configuration may share with others. */
const checkedVrfs = new WeakMap<object, z.output<typeof vrfSchema>>();
const checkedNeighbors = new WeakMap<object, Checked['neighbors'][number]>();

/** Passes over the VRFs and the neighbours that have been checked already. */
function checkKeys(document: SourceDocument): Checked {
  const whole = Object(document.value);
  const vrfs = Object.entries<object>(whole.vrfs ?? {});
  const neighbors: object[] = Array.isArray(whole.neighbors) ? whole.neighbors : [];
  const newVrfs = vrfs.filter(([, section]) => !checkedVrfs.has(section));
  const newNeighbors = neighbors.filter((section) => !checkedNeighbors.has(section));
  const fewer = {
    ...(newVrfs.length < vrfs.length && { vrfs: Object.fromEntries(newVrfs) }),
    ...(newNeighbors.length < neighbors.length && { neighbors: newNeighbors }),
  };
  const checked = document.check(configSchema, fewer.vrfs || fewer.neighbors ? { ...whole, ...fewer } : undefined);
  for (const [name, vrf] of checked.vrfs) checkedVrfs.set(whole.vrfs[name], vrf);
  for (const [at, neighbor] of checked.neighbors.entries()) checkedNeighbors.set(newNeighbors[at], neighbor);
  return {
    ...checked,
    vrfs: new Map(vrfs.map(([name, section]) => [name, checkedVrfs.get(section)])) as Checked['vrfs'],
    neighbors: neighbors.map((section) => checkedNeighbors.get(section)) as Checked['neighbors'],
  };
}

export function readConfig(document: SourceDocument): Config {
  if (document.kind === 'scenario')
    throw document.error([], "this is a scenario, not a router's configuration: `bonsai lab run` runs it");
  const { router, peerGroups, policies, prefixLists, communityLists, version: _, ...written } = checkKeys(document);
  const { ebgpRequiresPolicy, confederation } = written.bgp;
  const library = new PolicyLibrary({ policies, prefixLists, communityLists }, document);
  const switches = written.dataplane === 'linux-mpls';
  if (written.mpls && !switches) throw document.error(['mpls'], 'it needs `dataplane: linux-mpls`');
  checkInterfaces(written.interfaces, document);
  const vrfs = resolveVrfs(written.vrfs, library, document, switches);
  const ownNextHop = written.twoStep && [...vrfs].find(([, { nextHop }]) => nextHop);
  if (ownNextHop)
    throw document.error(['vrfs', ownNextHop[0], 'next-hop'], "Two-Step's routes always lead to the locator");
  if (written.plainIp && tunnelEndpointsOf(vrfs.get(GLOBAL_VRF)).length > 0)
    throw document.error(['plain-ip'], "the global table's virtual prefixes need tunnels");
  const surroundings = {
    as: router.as,
    confederation,
    vrfs,
    groups: peerGroups,
    library,
    ebgpRequiresPolicy,
    dataplane: written.dataplane,
  };
  return {
    ...written,
    document,
    mpls: switches ? resolveMpls(written.mpls ?? {}, vrfs, written.steering, document) : undefined,
    bgp: { ...written.bgp, plainIp: written.plainIp, gateway: written.twoStep?.gateway ? TWO_STEP_GATEWAY : undefined },
    identity: { routerId: router.id, as: router.as, locator: router.locator ?? [router.id] },
    // Memberships do not tell a gateway what the PEs behind it import, so it asks for everything.
    neighbors: resolveNeighbors(written.neighbors, surroundings, document).map((one) =>
      written.twoStep?.gateway && one.families.includes('rtc') ? { ...one, rtcDefault: true } : one,
    ),
    vrfs,
  };
}

/** `name` is the file's, for errors. */
export function parseConfig(text: string, name: string): Config {
  return readConfig(SourceDocument.ofText(text, name));
}

/** Throws InputError if a running router cannot move from one configuration to the other. */
export function checkLiveChange(running: Config, config: Config): void {
  for (const key of ['identity', 'api', 'dataplane', 'plainIp', 'metrics'] as const) {
    if (JSON.stringify(config[key]) === JSON.stringify(running[key])) continue;
    throw config.document.error([key === 'identity' ? 'router' : kebabCase(key)], 'this changes only with a restart');
  }
  if (JSON.stringify(config.mpls?.reservedLabels) !== JSON.stringify(running.mpls?.reservedLabels))
    throw config.document.error(['mpls', 'reserved-labels'], 'this changes only with a restart');
  if (config.bfd.port !== running.bfd.port || config.bfd.multihopPort !== running.bfd.multihopPort)
    throw config.document.error(['bfd'], 'its ports change only with a restart');
  if (config.igp.kernel !== running.igp.kernel) {
    throw config.document.error(['igp'], 'it changes to or from `kernel` only with a restart');
  }
  for (const kind of PLUGIN_KINDS) {
    if (config.plugins[kind]?.file === running.plugins[kind]?.file) continue;
    throw config.document.error(['plugins', kind, 'file'], 'this changes only with a restart');
  }
}
