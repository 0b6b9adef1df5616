/** The keys of BGP neighbours and peer groups, as they are written. */
import * as z from 'zod';
import { FAMILY_NAMES } from '../../protocol/bgp/families/families.js';
import { ROLES } from '../../protocol/bgp/roles.js';
import { parseIdentifier } from '../../protocol/vpn-identifiers.js';
import { COMMUNITY_KINDS } from '../../rib/policy/changes.js';
import {
  addressText,
  asNumber,
  name,
  oneOfGrowing,
  oneOrMore,
  parsed,
  prefix,
  section,
  wholeNumber,
} from '../document/values.js';
import { bfdKeySchema } from './bfd-schema.js';
import { changesSchema, matchSchema, policySchema } from './policy-schema.js';
import { interfaceName } from './route-schema.js';

const MAX_PASSWORD_BYTES = 80;

const localAsSchema = section({
  as: asNumber,
  noPrepend: z.boolean().default(false),
  replaceAs: z.boolean().default(false),
  dualAs: z.boolean().default(false),
});

const defaultOriginateSchema = section({
  families: oneOrMore(z.enum(['ipv4', 'ipv6'])).optional(),
  when: matchSchema.optional(),
  set: changesSchema.optional(),
});

const shared = {
  description: z.string(),
  as: z.union([asNumber, z.enum(['internal', 'external'])]),
  localAs: z.union([localAsSchema, asNumber.transform((as) => localAsSchema.parse({ as }))]),
  port: wholeNumber(1, 65535),
  localAddress: addressText,
  passive: z.boolean(),
  shutdown: z.union([z.boolean(), z.string()]),
  holdTime: wholeNumber(0, 65535).refine((time) => time === 0 || time >= 3, 'it must be 0, or at least 3'),
  sendHoldTime: wholeNumber(1),
  connectRetry: z.number().positive(),
  advertisementInterval: z.number().min(0).max(600),
  fastExternalFailover: z.boolean(),
  bfd: bfdKeySchema,
  vrf: name,
  families: oneOrMore(oneOfGrowing(() => FAMILY_NAMES)).refine(
    (families) => families.length > 0,
    'it must not be empty',
  ),
  routeReflectorClient: z.boolean(),
  routeServer: z.boolean(),
  routeServerClient: z.boolean(),
  enforceFirstAs: z.boolean(),
  localRole: z.enum(ROLES),
  strictRole: z.boolean(),
  nextHopSelf: z.union([z.boolean(), z.enum(['external'])]),
  nextHopUnchanged: z.boolean(),
  defaultOriginate: z.union([z.boolean(), defaultOriginateSchema]),
  removePrivateAs: z.union([z.boolean(), z.enum(['all', 'replace', 'if-all-private'])]),
  sendCommunities: z.union([
    z.boolean().transform((all) => (all ? [...COMMUNITY_KINDS] : [])),
    oneOrMore(z.enum(COMMUNITY_KINDS)).transform((kinds) => COMMUNITY_KINDS.filter((kind) => kinds.includes(kind))),
  ]),
  sendVirtualPrefixes: z.boolean(),
  asOverride: z.boolean(),
  allowasIn: wholeNumber(0, 255),
  weight: wholeNumber(0, 65535),
  siteOfOrigin: parsed((text) => parseIdentifier(text, 'site of origin')),
  addPath: z.enum(['send', 'receive', 'both']),
  extendedMessages: z.boolean(),
  restartAfterNotification: z.boolean(),
  longLivedStaleTime: wholeNumber(1, 2 ** 24 - 1),
  rtcDefault: z.boolean(),
  maxPrefixes: wholeNumber(1),
  keepRejected: z.boolean(),
  password: z
    .string({ error: 'put the password in quotes' })
    .refine((text) => text !== '' && Buffer.byteLength(text) <= MAX_PASSWORD_BYTES, 'it must have 1 to 80 bytes'),
  ttlSecurity: wholeNumber(1, 254),
  importPolicy: policySchema,
  exportPolicy: policySchema,
};
const optional = z.object(shared).partial().shape;

export const peerGroupSchema = section(optional);
export const neighborSchema = section({
  address: addressText.optional(),
  range: prefix.optional(),
  interface: interfaceName.optional(),
  group: name.optional(),
  ...optional,
});

export type LocalAs = z.output<typeof localAsSchema>;
export type WrittenGroup = z.output<typeof peerGroupSchema>;
export type WrittenNeighbor = z.output<typeof neighborSchema>;
