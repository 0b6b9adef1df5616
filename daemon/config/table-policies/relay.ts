import * as z from 'zod';
import { type RelayOptions, relayTables } from '../../../rib/table-policies/relay/relay.js';
import { addressText, list, routeTarget, section } from '../../document/values.js';
import { checkOwnTarget, type TablePolicyDescriptor } from './descriptor.js';

/** A VRF's `relay` section. */
export const relay: TablePolicyDescriptor<RelayOptions> = {
  schema: section({
    role: z.enum(['hub', 'spoke']),
    target: routeTarget,
    hubs: list(addressText),
    holdAll: z.boolean().default(false),
    hearAll: z.boolean().optional(),
  }),
  check: ({ target }, vrf, fault) => checkOwnTarget('relay', target, vrf, fault),
  create: relayTables,
};
