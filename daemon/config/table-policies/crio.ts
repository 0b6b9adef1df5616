/** A VRF's `crio` section, as it is written. */

import * as z from 'zod';
import { formatPrefix } from '../../../protocol/address.js';
import { PrefixMap } from '../../../protocol/prefix-map.js';
import { Crio, type CrioOptions } from '../../../rib/table-policies/crio/crio.js';
import { GLOBAL_VRF } from '../../../rib/vrf/vrf-settings.js';
import { list, prefix, routeTarget, section, wholeNumber } from '../../document/values.js';
import { checkOwnTarget, type TablePolicyDescriptor } from './descriptor.js';

export const autoKeepSchema = section({
  entries: wholeNumber(1, 100_000),
  hysteresis: z.number().min(0).default(0.25),
  interval: z.number().min(0.1).max(3600).default(10),
});

export const crio: TablePolicyDescriptor<CrioOptions> = {
  schema: section({
    virtualPrefixes: list(prefix),
    serve: list(prefix),
    retire: list(prefix),
    keep: list(prefix),
    autoKeep: autoKeepSchema.optional(),
    endpoints: list(prefix),
    target: routeTarget.optional(),
    holdAll: z.boolean().default(false),
  }),
  check(options, vrf, fault) {
    const { name, rd } = vrf;
    checkOwnTarget('crio', options.target, vrf, fault);
    if (options.target !== undefined && options.endpoints.length > 0)
      throw fault(['crio', 'target'], "with `endpoints`, BGP's unicast families carry the virtual prefixes");
    const known = PrefixMap.of(options.virtualPrefixes);
    for (const [at, served] of options.serve.entries()) {
      if (!known.get(served))
        throw fault(['crio', 'serve', at], `${formatPrefix(served)} is not among the virtual-prefixes`);
    }
    if (options.endpoints.length > 0 && name !== GLOBAL_VRF) {
      throw fault(['crio', 'endpoints'], `only the global table, ${GLOBAL_VRF}, has routes to tunnel endpoints`);
    }
    if (!rd) throw fault(['rd'], 'CRIO needs one to send its mappings under, such as 65000:1');
  },
  create: (vrf, options) => new Crio(vrf, options),
  tunnelEndpoints: ({ endpoints }) => endpoints,
};
