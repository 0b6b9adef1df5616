/** The numbers of the MRT format: RFC 6396, and RFC 8050 for add-path. */
import type { Address } from '../address.js';

export const MRT_HEADER_BYTES = 12;
export const MrtType = { tableDump: 12, tableDumpV2: 13, bgp4mp: 16, bgp4mpExtendedTime: 17 } as const;
export const PEER_INDEX_SUBTYPE = 1;
export const PeerFlag = { ipv6: 1, fourByteAs: 2 } as const;

/** The subtypes of TABLE_DUMP_V2 that hold routes. The last names its family in each record. */
export const RIB_SUBTYPES = [
  { plain: 2, addPath: 8, afi: 1, safi: 1 },
  { plain: 3, addPath: 9, afi: 1, safi: 2 },
  { plain: 4, addPath: 10, afi: 2, safi: 1 },
  { plain: 5, addPath: 11, afi: 2, safi: 2 },
  { plain: 6, addPath: 12, afi: 0, safi: 0 },
] as const;

export interface MrtPeer {
  readonly address: Address;
  readonly as: number;
  readonly routerId?: number;
}
