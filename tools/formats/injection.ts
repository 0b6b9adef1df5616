/** From what a file recorded to what a router is asked to take. */
import type { InjectedRoutes } from '../../daemon/api/mrt.js';
import { addressToBytes, formatAddress } from '../../protocol/address.js';
import { MessageType } from '../../protocol/bgp/message.js';
import { BgpError } from '../../protocol/bgp/notification.js';
import {
  type ObservedBlock,
  type ObservedUpdate,
  observeEntry,
  observeUpdate,
} from '../../protocol/bgp/observed-update.js';
import { ByteWriter } from '../../protocol/byte-writer.js';
import type { Recorded } from './recorded.js';

const ESTABLISHED = 6;

/** Turns records into changes, and counts them. */
export class Injection {
  readonly counts = { announced: 0, withdrawn: 0, skipped: 0, malformed: 0 };
  /** All whose routes the file holds, taken or not. */
  readonly peers = new Set<string>();

  /** Takes only `families` and, if `only` is given, only the routes of the peer with that address. */
  constructor(
    private readonly families: readonly string[],
    private readonly only?: string,
  ) {}

  changesOf(item: Recorded): InjectedRoutes[] {
    if (item.kind === 'malformed') this.counts.malformed++;
    if (!item.from) return [];
    const peer = { peer: formatAddress(item.from.address), peerAs: item.from.as, peerId: item.from.routerId };
    const routed = item.kind === 'entry' || (item.kind === 'message' && item.type === MessageType.update);
    if (routed) this.peers.add(peer.peer);
    if (this.only && peer.peer !== this.only) return [];
    if (item.kind === 'state') return item.states[0] === ESTABLISHED ? [{ ...peer, down: true }] : [];
    const update = routed ? this.updateOf(item) : undefined;
    if (!update) return [];
    if (update.faults.length > 0) this.counts.malformed++;
    // As in a session, routes with a malformed attribute are withdrawn (RFC 7606).
    const gone = update.spoiled ? [...update.withdrawn, ...update.announced] : update.withdrawn;
    const attributes = update.attributes.subarray(1);
    return [
      ...gone.flatMap((block) => this.change(block, { ...peer, withdraw: true })),
      ...(update.spoiled ? [] : update.announced).flatMap((block) => this.change(block, { ...peer, attributes })),
    ];
  }

  private updateOf(item: Recorded): ObservedUpdate | undefined {
    try {
      if (item.kind === 'entry') return observeEntry(item.entry);
      return item.kind === 'message' ? observeUpdate(item.body, item.expected) : undefined;
    } catch (error) {
      if (!(error instanceof BgpError)) throw error;
      this.counts.malformed++;
      return undefined;
    }
  }

  private change({ family: { name, keys }, routes, nextHop }: ObservedBlock, common: InjectedRoutes): InjectedRoutes[] {
    const taken = this.families.includes(name)
      ? routes.filter(({ labels }) => common.withdraw || labels.length <= 1)
      : [];
    this.counts.skipped += routes.length - taken.length;
    this.counts[common.withdraw ? 'withdrawn' : 'announced'] += taken.length;
    if (!keys || taken.length === 0) return [];
    const out = new ByteWriter();
    for (const { key, pathId = 0 } of taken) {
      key.pathId = pathId;
      key.write(out, keys, true);
    }
    return [{ ...common, family: name, routes: out.view(), nextHop: nextHop && addressToBytes(nextHop) }];
  }
}
