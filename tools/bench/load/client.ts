/** One client of the reflector under test. It checks every route that it is sent against the generated table. */
import { AttributeType, encodeAttributes, valueEnd, valueStart } from '../../../protocol/bgp/attributes.js';
import { FAMILIES } from '../../../protocol/bgp/families/families.js';
import { MAX_MESSAGE_SIZE } from '../../../protocol/bgp/message.js';
import { Nlri } from '../../../protocol/bgp/nlri.js';
import { UpdateEncoder } from '../../../protocol/bgp/update-encoder.js';
import { ByteWriter } from '../../../protocol/byte-writer.js';
import { LoadPeer } from './peer.js';
import { AS, GeneratedTable, ROUTE_BYTES } from './table.js';

export interface ClientOptions {
  readonly rtc?: boolean;
  readonly holdTime?: number;
}

export class LoadClient extends LoadPeer {
  private readonly held: Uint8Array;

  constructor(
    private readonly table: GeneratedTable,
    peer: number,
    { rtc, holdTime }: ClientOptions = {},
  ) {
    super(peer, AS, rtc ? [FAMILIES.vpnv4, FAMILIES.rtc] : [FAMILIES.vpnv4], holdTime);
    this.held = new Uint8Array(table.size);
  }

  setMembership(target: number, present: boolean): void {
    const encoder = new UpdateEncoder(new ByteWriter(), FAMILIES.rtc, false, MAX_MESSAGE_SIZE);
    const nextHop = [GeneratedTable.nextHop(this.peer)];
    encoder.begin(present ? encodeAttributes({ nextHop, origin: 0, asPath: [], localPref: 100 }) : undefined);
    encoder.add(new Nlri().setMembership(AS, AS * 2 ** 32 + target));
    encoder.end();
    this.send(encoder.out.view());
  }

  protected readUpdate(data: Buffer, view: DataView, start: number, end: number): void {
    let reach = -1;
    let target = -1;
    for (let at = start + 4 + view.getUint16(start); at < end; at = valueEnd(data, at)) {
      const type = data[at + 1];
      const value = valueStart(data, at);
      if (type === AttributeType.extendedCommunities) target = view.getInt32(value + 4);
      else if (type === AttributeType.mpReach && data[value + 2] === FAMILIES.vpnv4.safi) reach = at;
      else if (type === AttributeType.mpUnreach && data[value + 2] === FAMILIES.vpnv4.safi)
        this.readRoutes(data, view, value + 3, valueEnd(data, at), -1, -1);
    }
    if (reach < 0) return;
    const value = valueStart(data, reach);
    const sender = (view.getUint32(value + 12) - GeneratedTable.nextHop(0)) >>> 0;
    this.readRoutes(data, view, value + 17, valueEnd(data, reach), sender, target);
  }

  /** `sender` is the peer whose next hop they have, or -1 if they are withdrawn. Its own routes do not count. */
  private readRoutes(data: Buffer, view: DataView, start: number, end: number, sender: number, target: number): void {
    const { table, held, peer } = this;
    const present = sender < 0 ? 0 : 1;
    for (let at = start; at < end; at += ROUTE_BYTES) {
      const id = at + ROUTE_BYTES <= end ? table.identify(view, at) : -1;
      if (id < 0 || (present && !table.isIntact(id, (view.getInt32(at) & 0xffffff) >> 4, sender, target))) {
        this.refuse(data, at, end);
        return;
      }
      if (table.isFrom(id, peer)) continue;
      this.count += present - held[id];
      held[id] = present;
    }
  }

  private refuse(data: Buffer, at: number, end: number): void {
    const route = new Nlri();
    route.read(data, at, end, FAMILIES.vpnv4, false);
    this.fault ??= `${route.describe(FAMILIES.vpnv4).prefix} did not arrive as it was sent`;
  }
}
