/** A generated VPNv4 table. All of a route follows from its number, so a receiver can check it without a copy. */
import { encodeAttributes } from '../../../protocol/bgp/attributes.js';
import { withTargets } from '../../../protocol/bgp/communities.js';
import { FAMILIES } from '../../../protocol/bgp/families/families.js';
import { MAX_MESSAGE_SIZE } from '../../../protocol/bgp/message.js';
import { Nlri, WITHDRAWN } from '../../../protocol/bgp/nlri.js';
import { UpdateEncoder } from '../../../protocol/bgp/update-encoder.js';
import { ByteWriter } from '../../../protocol/byte-writer.js';

export const AS = 65000;
export const ROUTES_PER_SITE = 100;
/** On the wire: a length, a label, an RD and an address. */
export const ROUTE_BYTES = 16;
const FIRST_ADDRESS = 0x0a000000;
/** Each route has a /28 to itself, and fills all or part of it. */
const BLOCK_BITS = 4;

/** Stays in integer arithmetic, which the check of every route needs to be cheap. */
const siteOf = (id: number): number => (id / ROUTES_PER_SITE) | 0;

export class GeneratedTable {
  readonly perPeer: number;
  readonly size: number;

  constructor(
    routes: number,
    readonly peers: number,
    /** Prefixes in each UPDATE. Every UPDATE has attributes of its own. */
    readonly pack: number,
    readonly targets: number,
  ) {
    this.perPeer = Math.ceil(routes / peers / ROUTES_PER_SITE) * ROUTES_PER_SITE;
    this.size = this.perPeer * peers;
  }

  /** Also the peer's router id. */
  static nextHop(peer: number): number {
    return 0xc6130001 + peer;
  }

  /** The number after the AS in a site's route target, from 1. */
  targetOf(site: number): number {
    return 1 + (site % this.targets);
  }

  routesWith(target: number): number {
    return Math.ceil((this.size / ROUTES_PER_SITE - target + 1) / this.targets) * ROUTES_PER_SITE;
  }

  /** The number of the route that is encoded at `at`, or -1 if the table has no such key. */
  identify(view: DataView, at: number): number {
    const offset = (view.getInt32(at + 12) - FIRST_ADDRESS) | 0;
    const id = offset >>> BLOCK_BITS;
    const known = offset === id << BLOCK_BITS && id < this.size && view.getUint8(at) === 24 + 64 + 28 + (id % 5);
    return known && view.getInt32(at + 4) === AS && view.getInt32(at + 8) === siteOf(id) ? id : -1;
  }

  isFrom(id: number, peer: number): boolean {
    return id >= peer * this.perPeer && id < (peer + 1) * this.perPeer;
  }

  isIntact(id: number, label: number, sender: number, target: number): boolean {
    const site = siteOf(id);
    return label === 16 + site && this.isFrom(id, sender) && target === this.targetOf(site);
  }

  /** The UPDATEs that announce or withdraw `count` routes of one peer. */
  updates(first: number, count: number, withdraw: boolean): Buffer {
    const encoder = new UpdateEncoder(new ByteWriter(), FAMILIES.vpnv4, false, MAX_MESSAGE_SIZE);
    const route = new Nlri();
    for (let id = first; id < first + count; id++) {
      const site = siteOf(id);
      const place = id % ROUTES_PER_SITE;
      if (id === first || place % (withdraw ? ROUTES_PER_SITE : this.pack) === 0) {
        encoder.end();
        encoder.begin(withdraw ? undefined : this.attributes(id, site, place));
      }
      route.setPrefix({ address: [FIRST_ADDRESS + (id << BLOCK_BITS)], length: 28 + (id % 5) }, [AS, site]);
      route.label = withdraw ? WITHDRAWN : 16 + site;
      encoder.add(route);
    }
    encoder.end();
    return encoder.out.view();
  }

  private attributes(id: number, site: number, med: number): Buffer {
    return encodeAttributes({
      nextHop: [GeneratedTable.nextHop(Math.floor(id / this.perPeer))],
      origin: 0,
      asPath: [{ type: 2, numbers: [4_200_000_000 + site] }],
      med,
      localPref: 100,
      extendedCommunities: withTargets([], [AS * 2 ** 32 + this.targetOf(site)]),
    });
  }
}
