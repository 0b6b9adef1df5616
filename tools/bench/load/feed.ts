/** A recorded IPv4 feed comes from three eBGP peers, passes a policy, and goes to customers who check every route. */
import {
  AttributeType,
  decodeAttributes,
  encodeAttributes,
  valueEnd,
  valueStart,
} from '../../../protocol/bgp/attributes.js';
import { FAMILIES } from '../../../protocol/bgp/families/families.js';
import { MAX_MESSAGE_SIZE, MessageType } from '../../../protocol/bgp/message.js';
import { forEachNlri, Nlri, type NlriBlock } from '../../../protocol/bgp/nlri.js';
import { BgpError } from '../../../protocol/bgp/notification.js';
import { decodeUpdate } from '../../../protocol/bgp/update-decoder.js';
import { UpdateEncoder } from '../../../protocol/bgp/update-encoder.js';
import { ByteWriter } from '../../../protocol/byte-writer.js';
import { InputError } from '../../../protocol/errors.js';
import { mix } from '../../../rib/store/rows.js';
import { readRecording } from '../../formats/recording.js';
import { Daemon, type DaemonName } from './daemons.js';
import {
  asOf,
  birdNeighbor,
  bonsaiNeighbor,
  expectedFor,
  isAccepted,
  LONGEST_PREFIX,
  sentBy,
  UPSTREAMS,
} from './feed-policy.js';
import type { Figures } from './figures.js';
import { LoadPeer, timeUntil } from './peer.js';

/** The digest of no route. All others are odd. */
const ABSENT = 0;
const route = new Nlri();

/** Of all attributes but the next hop. BIRD sorts communities, so their order does not count. */
function digestOf(bytes: Buffer, start: number, end: number): number {
  let digest = 0;
  for (let at = start; at < end; at = valueEnd(bytes, at)) {
    const type = bytes[at + 1];
    if (type === AttributeType.nextHop) continue;
    const first = valueStart(bytes, at);
    const place =
      type === AttributeType.communities ||
      type === AttributeType.extendedCommunities ||
      type === AttributeType.largeCommunities
        ? 3
        : 0xffff;
    digest = (digest + mix(0, type)) | 0;
    for (let byte = 0, size = valueEnd(bytes, at) - first; byte < size; byte++)
      digest = (digest + mix((type << 24) | ((byte & place) << 8), bytes[first + byte])) | 0;
  }
  return digest | 1;
}

/** A number for each prefix that is short enough to be accepted: its bits, behind a 1. */
function slotOf(address: number, length: number): number {
  return (1 << length) | ((address >>> 8) >>> (LONGEST_PREFIX - length));
}

/** What the upstreams send, and what the customers must hold in the end. */
export class Feed {
  /** By slot: the number of a prefix that the policy may accept, or 0. */
  readonly ids = new Int32Array(2 << LONGEST_PREFIX);
  /** Digests, by those numbers. */
  readonly expected = [ABSENT];
  readonly scripts = Array.from(
    { length: UPSTREAMS },
    () => new UpdateEncoder(new ByteWriter(), FAMILIES.ipv4, false, MAX_MESSAGE_SIZE),
  );

  /** Takes the UPDATEs in their order, until they have named `mostRoutes` prefixes. */
  static async read(file: string, warn: (text: string) => void, mostRoutes = Number.POSITIVE_INFINITY): Promise<Feed> {
    const feed = new Feed();
    for await (const page of readRecording(file, warn)) {
      for (const item of page) {
        if (feed.expected.length > mostRoutes) return feed;
        try {
          if (item.kind === 'message' && item.type === MessageType.update)
            feed.addUpdate(item.body, item.expected.fourByteAs ?? true);
        } catch (error) {
          if (!(error instanceof BgpError)) throw error;
          throw new InputError(`${file}: an UPDATE cannot be replayed: ${error.message}`);
        }
      }
    }
    if (feed.size === 0) throw new InputError(`${file}: it has no UPDATE with an IPv4 route that the policy accepts`);
    return feed;
  }

  /** The routes that a customer holds in the end. */
  get size(): number {
    return this.expected.filter((digest) => digest !== ABSENT).length;
  }

  private addUpdate(body: Buffer, fourByteAs: boolean): void {
    const { withdrawn, announced } = decodeUpdate(body, { fourByteAs, external: false, addPath: [] });
    for (const routes of withdrawn) this.add(routes);
    for (const { routes, attributes } of announced) this.add(routes, attributes);
  }

  private add(routes: NlriBlock, set?: Buffer): void {
    if (routes.family !== FAMILIES.ipv4) return;
    const recorded = set && decodeAttributes(set);
    const attributes = recorded && expectedFor(recorded);
    const expected = attributes && encodeAttributes({ ...attributes, nextHop: undefined });
    const digest = expected ? digestOf(expected, 1, expected.length) : ABSENT;
    for (const [upstream, script] of this.scripts.entries())
      script.begin(recorded && encodeAttributes(sentBy(upstream, recorded)));
    forEachNlri(routes, route, () => {
      for (const script of this.scripts) script.add(route);
      if (!isAccepted(route.prefix(FAMILIES.ipv4))) return;
      const slot = slotOf(route.words[0], route.bits);
      this.ids[slot] ||= this.expected.length;
      this.expected[this.ids[slot]] = digest;
    });
    for (const script of this.scripts) script.end();
  }
}

/** Its count falls short while it lacks a route, holds one with other attributes, or holds one too many. */
class FeedPeer extends LoadPeer {
  private readonly wrong: Uint8Array;

  constructor(
    private readonly feed: Feed,
    peer: number,
  ) {
    super(peer, asOf(peer), [FAMILIES.ipv4]);
    this.wrong = Uint8Array.from(feed.expected, (digest) => Number(digest !== ABSENT));
  }

  protected readUpdate(data: Buffer, view: DataView, start: number, end: number): void {
    const withdrawnEnd = start + 2 + view.getUint16(start);
    const attributesEnd = withdrawnEnd + 2 + view.getUint16(withdrawnEnd);
    this.readRoutes(data, start + 2, withdrawnEnd, ABSENT);
    this.readRoutes(data, attributesEnd, end, digestOf(data, withdrawnEnd + 2, attributesEnd));
  }

  private readRoutes(data: Buffer, start: number, end: number, digest: number): void {
    const { ids, expected } = this.feed;
    for (let at = start; at < end; at += 1 + ((data[at] + 7) >> 3)) {
      const address = (data[at + 1] << 24) | (data[at + 2] << 16) | (data[at + 3] << 8);
      const id = data[at] <= LONGEST_PREFIX ? ids[slotOf(address, data[at])] : 0;
      if (id === 0 && digest !== ABSENT) this.fault ??= 'a prefix arrived that the policy rejects';
      const wrong = Number(digest !== expected[id]);
      this.count += this.wrong[id] - wrong;
      this.wrong[id] = wrong;
    }
  }
}

/** Times from the first UPDATE until every customer holds the expected routes, and no others. */
export async function passFeed(name: DaemonName, feed: Feed, customers: number, limitS: number): Promise<Figures> {
  const peers = Array.from({ length: UPSTREAMS + customers }, (_, peer) => new FeedPeer(feed, peer));
  const daemon = new Daemon(name, {
    clients: [],
    others: peers.map(({ peer }) => bonsaiNeighbor(peer)),
    vendorOthers: peers.map(({ peer }) => birdNeighbor(peer)),
  });
  try {
    await daemon.whileAlive(Promise.all(peers.map((peer) => peer.open(daemon.endpoint))));
    await daemon.noteIdle();
    const routes = feed.size;
    const announceS = await timeUntil(peers.slice(UPSTREAMS), routes, limitS, () => {
      for (const [upstream, { out }] of feed.scripts.entries()) peers[upstream].send(out.view());
    });
    return { routes, announceS, ...(await daemon.footprint()) };
  } finally {
    for (const peer of peers) peer.close();
    await daemon.stop();
  }
}
