/** A table policy, a distribution or a BGP plugin of the user's own, as a router's file names it. */
import * as z from 'zod';
import { addressText, endpoint, name, named, section } from '../document/values.js';

export const pluginOptions = z.record(z.string(), z.unknown()).default({});

export const pluginsSchema = section({
  /** `vrfs` names the VRFs that use it, each with its options. */
  tables: section({ file: name, vrfs: named(pluginOptions) }).optional(),
  /** `peers` gives each other PE's endpoint by its locator. Without `listen` it is loaded, but does not run. */
  distribution: section({
    file: name,
    listen: endpoint.optional(),
    peers: z.record(addressText, endpoint).default({}),
    options: pluginOptions,
  }).optional(),
  /** `igpCosts` gives the IGP's costs as other routers see them: from a router id, to a next hop. */
  bgp: section({
    file: name,
    options: pluginOptions,
    igpCosts: z.record(addressText, z.record(addressText, z.number().min(0))).default({}),
  }).optional(),
}).prefault({});

export type PluginsConfig = z.output<typeof pluginsSchema>;

export const PLUGIN_KINDS = ['tables', 'distribution', 'bgp'] as const;
export type PluginKind = (typeof PLUGIN_KINDS)[number];
