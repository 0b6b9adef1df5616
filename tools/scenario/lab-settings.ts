/** A scenario's `lab` section: what only the runtimes with real packets act on. */
import * as z from 'zod';
import { addressText, asNumber, list, name, named, oneOrMore, section } from '../../daemon/document/values.js';
import { FAMILY_NAMES } from '../../protocol/bgp/families/families.js';
import { VENDOR_NAMES } from '../vendors/vendors.js';

export const DEFAULT_IMAGE = 'bonsai:latest';
export const CE_PROGRAMS = ['bonsai', 'bird', 'frr'] as const;

const outsidePeerSchema = section({
  /** The lab's router that it is linked to, and has its session with. */
  router: name,
  /** On its loopback. The underlay carries it to every router. */
  address: addressText.refine((text) => !text.includes(':'), 'the underlay is IPv4, so this must be too'),
  as: asNumber.optional(),
  families: oneOrMore(z.enum(FAMILY_NAMES)).default(['vpnv4', 'vpnv6']),
  /** Its entry in the containerlab topology, with containerlab's own keys. */
  node: z.record(z.string(), z.unknown()).optional(),
  /** That node's end of the link, by a name that containerlab takes for its kind. */
  interface: z
    .string()
    .regex(/^\w[\w./-]*$/, 'this is not the name of an interface')
    .optional(),
}).refine((peer) => peer.node || !peer.interface, { path: ['interface'], message: 'it needs `node`' });

export const labSettingsSchema = section({
  /** `ospf` is BIRD's. `ldp` is FRR's OSPF and LDP. */
  underlay: z.enum(['static', 'ospf', 'ldp']).default('static'),
  /** Left out, it is `linux-mpls` if anything here needs that. */
  dataplane: z.enum(['linux', 'linux-mpls']).optional(),
  /** The PEs that do not run Bonsai. */
  pes: named(z.enum(['bonsai', 'frr'])),
  /** Gives the backbone's links their delay and capacity. */
  netem: z.boolean().default(false),
  /** What the reflectors run, in order. Any beyond the list run Bonsai. */
  reflectors: list(z.enum(['bonsai', ...VENDOR_NAMES])),
  outsidePeers: named(outsidePeerSchema),
  /** For containers. */
  image: z
    .string()
    .regex(/^\w[\w.:/@-]*$/, 'this is not the name of an image')
    .default(DEFAULT_IMAGE),
})
  .superRefine((lab, context) => {
    const fault = (message: string): void => context.addIssue({ code: 'custom', path: ['dataplane'], message });
    if (lab.dataplane === 'linux' && needsMpls(lab)) fault('LDP and FRR PEs need linux-mpls');
    if (lab.underlay === 'ospf' && forwardsMpls(lab))
      fault('the underlay `ospf` gives no labels: use `ldp` or `static`');
  })
  .prefault({});

interface MplsKeys {
  readonly underlay: string;
  readonly dataplane?: string;
  readonly pes: ReadonlyMap<string, string>;
}

function needsMpls({ underlay, pes }: MplsKeys): boolean {
  return underlay === 'ldp' || [...pes.values()].includes('frr');
}

export function forwardsMpls(lab: MplsKeys): boolean {
  return lab.dataplane === 'linux-mpls' || needsMpls(lab);
}

export type LabSettings = z.output<typeof labSettingsSchema>;
export type OutsidePeer = z.output<typeof outsidePeerSchema>;
