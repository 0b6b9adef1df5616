/** Writes a pcap file of TCP segments on a raw IP link. */
import { addressToBytes } from '../address.js';
import { ByteWriter } from '../byte-writer.js';
import { RAW_IP_LINK } from './links.js';
import { PCAP_MAGIC } from './packets.js';
import { type Segment, TCP_PROTOCOL } from './segments.js';

const SNAP_LENGTH = 0xffff;
const TTL = 64;
const DONT_FRAGMENT = 0x4000;
const WINDOW = 0xffff;

export const PCAP_HEADER = new ByteWriter()
  .u32(PCAP_MAGIC)
  .u16(2)
  .u16(4)
  .u32(0)
  .u32(0)
  .u32(SNAP_LENGTH)
  .u32(RAW_IP_LINK)
  .view();

/** RFC 1071. `sum` is what the pseudo-header adds besides its addresses. */
function checksum(parts: readonly Buffer[], sum = 0): number {
  let total = sum;
  for (const part of parts) for (let at = 0; at < part.length; at += 2) total += part[at] * 256 + (part[at + 1] ?? 0);
  while (total > 0xffff) total = (total & 0xffff) + Math.floor(total / 0x10000);
  return ~total & 0xffff;
}

export function encodeIpPacket({ from, to, sequence, acknowledged, flags, payload }: Segment): Buffer {
  const addresses = addressToBytes([...from.address, ...to.address]);
  const tcp = new ByteWriter(20 + payload.length).u16(from.port).u16(to.port).u32(sequence).u32(acknowledged);
  tcp.u8(0x50).u8(flags).u16(WINDOW).u32(0).bytes(payload);
  tcp.setU16(16, checksum([addresses, tcp.view()], TCP_PROTOCOL + tcp.length));
  const ip = new ByteWriter(40 + tcp.length);
  if (from.address.length === 1) {
    ip.u16(0x4500)
      .u16(20 + tcp.length)
      .u32(DONT_FRAGMENT)
      .u8(TTL)
      .u8(TCP_PROTOCOL)
      .u16(0)
      .bytes(addresses);
    ip.setU16(10, checksum([ip.view()]));
  } else ip.u32(0x60000000).u16(tcp.length).u8(TCP_PROTOCOL).u8(TTL).bytes(addresses);
  return ip.bytes(tcp.view()).view();
}

export function writePacket(out: ByteWriter, timeMs: number, packet: Buffer): void {
  const micros = Math.round(1000 * timeMs);
  out
    .u32(Math.floor(micros / 1e6))
    .u32(micros % 1e6)
    .u32(packet.length)
    .u32(packet.length)
    .bytes(packet);
}
