/** Reads MRT files: TABLE_DUMP, TABLE_DUMP_V2 and BGP4MP. What BGP itself encodes is left as bytes. */
import { type Address, addressFromBytes } from '../address.js';
import { HEADER_SIZE } from '../bgp/message.js';
import type { TableEntry } from '../bgp/observed-update.js';
import { RecordSplitter } from '../record-splitter.js';
import { MRT_HEADER_BYTES, type MrtPeer, MrtType, PEER_INDEX_SUBTYPE, PeerFlag, RIB_SUBTYPES } from './format.js';

interface Message {
  readonly type: number;
  readonly body: Buffer;
  readonly fourByteAs: boolean;
  readonly addPath: boolean;
}

/** Times are in seconds since 1970. */
export type MrtItem = { readonly time: number } & (
  | { readonly kind: 'entry'; readonly from: MrtPeer; readonly learned: number; readonly entry: TableEntry }
  | { readonly kind: 'message'; readonly from: MrtPeer; readonly to: MrtPeer; readonly message: Message }
  | { readonly kind: 'state'; readonly from: MrtPeer; readonly states: readonly [before: number, after: number] }
  | { readonly kind: 'malformed'; readonly fault: string }
  | { readonly kind: 'unread'; readonly what: string }
);

/** With those of OSPF and IS-IS. */
const DEFINED_TYPES = [11, ...Object.values(MrtType), 32, 33, 48, 49];
const Bgp4mp = {
  states: [0, 5],
  messages: [1, 4, 6, 7, 8, 9, 10, 11],
  fourByteAs: [4, 5, 7, 9, 11],
  sent: [6, 7, 10, 11],
  addPath: [8, 9, 10, 11],
};

export function looksLikeMrt(head: Buffer): boolean {
  return head.length >= 8 && DEFINED_TYPES.includes(head.readUInt16BE(4)) && head.readUInt16BE(6) < 256;
}

class Malformed extends Error {}

class Cursor {
  private at = 0;

  constructor(private readonly data: Buffer) {}

  bytes(size = this.data.length - this.at): Buffer {
    return this.data.subarray(this.skip(size), this.at);
  }

  number(size: 1 | 2 | 4): number {
    return this.data.readUIntBE(this.skip(size), size);
  }

  address(afi: number): Address {
    if (afi !== 1 && afi !== 2) throw new Malformed(`it has the address family ${afi}`);
    return addressFromBytes(this.bytes(afi === 1 ? 4 : 16));
  }

  /** A length in bits, and the bytes that hold them. */
  route(): Buffer {
    return this.bytes(1 + (((this.data[this.at] ?? 0) + 7) >> 3));
  }

  private skip(size: number): number {
    if (this.at + size > this.data.length) throw new Malformed('a field runs past its end');
    this.at += size;
    return this.at - size;
  }
}

function readPeers(body: Cursor): MrtPeer[] {
  body.bytes(4);
  body.bytes(body.number(2));
  const peers: MrtPeer[] = [];
  for (let left = body.number(2); left > 0; left--) {
    const flags = body.number(1);
    const routerId = body.number(4);
    const address = body.address(flags & PeerFlag.ipv6 ? 2 : 1);
    peers.push({ routerId, address, as: body.number(flags & PeerFlag.fourByteAs ? 4 : 2) });
  }
  return peers;
}

function readOldEntry(time: number, afi: number, body: Cursor): MrtItem {
  body.bytes(4);
  const address = body.bytes(afi === 1 ? 4 : 16);
  const length = body.number(1);
  const route = Buffer.concat([Buffer.of(length), address.subarray(0, (length + 7) >> 3)]);
  body.bytes(1);
  const learned = body.number(4);
  const from = { address: body.address(afi), as: body.number(2) };
  const entry = { afi, safi: 1, route, attributes: body.bytes(body.number(2)), fourByteAs: false };
  return { kind: 'entry', time, from, learned, entry };
}

function readSessionRecord(time: number, subtype: number, body: Cursor): MrtItem {
  const fourByteAs = Bgp4mp.fourByteAs.includes(subtype);
  const numbers = [body.number(fourByteAs ? 4 : 2), body.number(fourByteAs ? 4 : 2)];
  body.bytes(2);
  const afi = body.number(2);
  const [peer, local] = numbers.map((as) => ({ as, address: body.address(afi) }));
  if (Bgp4mp.states.includes(subtype)) {
    return { kind: 'state', time, from: peer, states: [body.number(2), body.number(2)] };
  }
  const header = body.bytes(HEADER_SIZE);
  const size = header.readUInt16BE(16) - HEADER_SIZE;
  if (size < 0) throw new Malformed('its BGP message is shorter than a header');
  const message = { type: header[18], body: body.bytes(size), fourByteAs, addPath: Bgp4mp.addPath.includes(subtype) };
  const [from, to] = Bgp4mp.sent.includes(subtype) ? [local, peer] : [peer, local];
  return { kind: 'message', time, from, to, message };
}

export class MrtReader {
  readonly records = new RecordSplitter(
    (bytes) => MRT_HEADER_BYTES + (bytes.length < MRT_HEADER_BYTES ? 0 : bytes.readUInt32BE(8)),
  );
  private peers: MrtPeer[] = [];

  /** Damage inside a record costs only that record. Throws InputError where the next cannot be found. */
  *push(piece: Buffer): Generator<MrtItem> {
    for (const record of this.records.push(piece)) {
      const time = record.readUInt32BE(0);
      const type = record.readUInt16BE(4);
      if (type > 255) throw this.records.damaged(`there is no MRT type ${type}`);
      try {
        yield* this.read(time, type, record.readUInt16BE(6), new Cursor(record.subarray(MRT_HEADER_BYTES)));
      } catch (error) {
        if (!(error instanceof Malformed)) throw error;
        yield { kind: 'malformed', time, fault: this.records.damaged(error.message).message };
      }
    }
  }

  private *read(time: number, type: number, subtype: number, body: Cursor): Generator<MrtItem> {
    const extended = type === MrtType.bgp4mpExtendedTime;
    const layout = RIB_SUBTYPES.find(({ plain, addPath }) => subtype === plain || subtype === addPath);
    if (type === MrtType.tableDump) yield readOldEntry(time, subtype, body);
    else if (type === MrtType.tableDumpV2 && subtype === PEER_INDEX_SUBTYPE) this.peers = readPeers(body);
    else if (type === MrtType.tableDumpV2 && layout)
      yield* this.readEntries(time, layout, subtype === layout.addPath, body);
    else if ((extended || type === MrtType.bgp4mp) && [...Bgp4mp.states, ...Bgp4mp.messages].includes(subtype)) {
      yield readSessionRecord(extended ? time + body.number(4) / 1e6 : time, subtype, body);
    } else yield { kind: 'unread', time, what: `MRT records of type ${type}, subtype ${subtype}` };
  }

  private *readEntries(
    time: number,
    layout: (typeof RIB_SUBTYPES)[number],
    addPath: boolean,
    body: Cursor,
  ): Generator<MrtItem> {
    body.bytes(4);
    const afi = layout.afi || body.number(2);
    const safi = layout.safi || body.number(1);
    // Only where a route begins with its length in bits can its entries be found.
    if (afi > 2 || ![1, 2, 4, 128, 129, 132].includes(safi)) {
      yield { kind: 'unread', time, what: `table records of AFI ${afi}, SAFI ${safi}` };
      return;
    }
    // RFC 8050 section 4.2 puts a generic record's path id before the route, and not in each entry.
    const sharedId = addPath && !layout.afi ? body.number(4) : undefined;
    const route = body.route();
    for (let left = body.number(2); left > 0; left--) {
      const index = body.number(2);
      const learned = body.number(4);
      const pathId = sharedId ?? (addPath ? body.number(4) : undefined);
      const entry = { afi, safi, route, pathId, attributes: body.bytes(body.number(2)), fourByteAs: true };
      if (index >= this.peers.length) throw new Malformed(`it names peer ${index}, who is not in the peer index`);
      yield { kind: 'entry', time, from: this.peers[index], learned, entry };
    }
  }
}
