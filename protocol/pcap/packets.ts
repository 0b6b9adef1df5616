/** The two containers of captured packets, pcap and pcapng, in either byte order. */
import { RecordSplitter } from '../record-splitter.js';

export interface Packet {
  /** Seconds since 1970. */
  readonly time: number;
  readonly linkType: number;
  readonly bytes: Buffer;
}

export interface PacketReader {
  readonly records: RecordSplitter;
  /** Throws InputError where the file is damaged. */
  push(piece: Buffer): Generator<Packet>;
}

export const PCAP_MAGIC = 0xa1b2c3d4;
const PCAP_NANOSECOND_MAGIC = 0xa1b23c4d;
const PCAP_HEADER_BYTES = 24;
const PACKET_HEADER_BYTES = 16;

const Block = { section: 0x0a0d0d0a, interface: 1, oldPacket: 2, simplePacket: 3, packet: 6 } as const;
const BYTE_ORDER_MAGIC = 0x1a2b3c4d;
const TIME_RESOLUTION_OPTION = 9;
const TIME_OFFSET_OPTION = 14;
const SMALLEST_BLOCKS: Readonly<Record<number, number>> = {
  [Block.interface]: 20,
  [Block.oldPacket]: 32,
  [Block.simplePacket]: 16,
  [Block.packet]: 32,
};

function numberAt(bytes: Buffer, at: number, size: 2 | 4, littleEndian: boolean): number {
  return littleEndian ? bytes.readUIntLE(at, size) : bytes.readUIntBE(at, size);
}

class PcapReader implements PacketReader {
  readonly records: RecordSplitter = new RecordSplitter((bytes) => {
    if (this.linkType === undefined) return PCAP_HEADER_BYTES;
    return PACKET_HEADER_BYTES + (bytes.length < PACKET_HEADER_BYTES ? 0 : this.word(bytes, 8));
  });
  private linkType: number | undefined;

  constructor(
    private readonly littleEndian: boolean,
    private readonly ticksPerSecond: number,
  ) {}

  *push(piece: Buffer): Generator<Packet> {
    for (const record of this.records.push(piece)) {
      // The upper bits tell of a frame check sequence, which IP's own length cuts off anyway.
      if (this.linkType === undefined) this.linkType = this.word(record, 20) & 0xffff;
      else {
        const time = this.word(record, 0) + this.word(record, 4) / this.ticksPerSecond;
        yield { time, linkType: this.linkType, bytes: record.subarray(PACKET_HEADER_BYTES) };
      }
    }
  }

  private word(bytes: Buffer, at: number): number {
    return numberAt(bytes, at, 4, this.littleEndian);
  }
}

interface Interface {
  readonly linkType: number;
  ticksPerSecond: number;
  offsetSeconds: number;
}

class PcapngReader implements PacketReader {
  readonly records: RecordSplitter = new RecordSplitter((bytes) => this.measure(bytes));
  private littleEndian = false;
  private interfaces: Interface[] = [];
  private time = 0;

  *push(piece: Buffer): Generator<Packet> {
    for (const block of this.records.push(piece)) {
      const type = this.number(block, 0);
      if (type === Block.section) this.interfaces = [];
      else if (type === Block.interface) this.interfaces.push(this.readInterface(block));
      else if (type in SMALLEST_BLOCKS) yield this.readPacket(type, block);
    }
  }

  private number(bytes: Buffer, at: number, size: 2 | 4 = 4): number {
    return numberAt(bytes, at, size, this.littleEndian);
  }

  private measure(bytes: Buffer): number {
    if (bytes.length < 12) return 12;
    if (bytes.readUInt32BE(0) === Block.section) this.littleEndian = bytes.readUInt32LE(8) === BYTE_ORDER_MAGIC;
    const size = this.number(bytes, 4);
    if (size % 4 === 0 && size >= (SMALLEST_BLOCKS[this.number(bytes, 0)] ?? 12)) return size;
    throw this.records.damaged(`it claims ${size} bytes`);
  }

  private readInterface(block: Buffer): Interface {
    const found = { linkType: this.number(block, 8, 2), ticksPerSecond: 1e6, offsetSeconds: 0 };
    for (let at = 16; at + 12 <= block.length; at += 4 + ((this.number(block, at + 2, 2) + 3) & ~3)) {
      const option = this.number(block, at, 2);
      const exponent = block[at + 4];
      if (option === TIME_RESOLUTION_OPTION) found.ticksPerSecond = (exponent & 0x80 ? 2 : 10) ** (exponent & 0x7f);
      if (option !== TIME_OFFSET_OPTION) continue;
      found.offsetSeconds = Number(this.littleEndian ? block.readBigInt64LE(at + 4) : block.readBigInt64BE(at + 4));
    }
    return found;
  }

  private readPacket(type: number, block: Buffer): Packet {
    const simple = type === Block.simplePacket;
    const index = simple ? 0 : this.number(block, 8, type === Block.packet ? 4 : 2);
    if (index >= this.interfaces.length) throw this.records.damaged(`no interface ${index} was described`);
    const { linkType, ticksPerSecond, offsetSeconds } = this.interfaces[index];
    const start = simple ? 12 : 28;
    const end = Math.min(start + this.number(block, simple ? 8 : 20), block.length - 4);
    // A simple block has no time, and takes that of the packet before it.
    if (!simple)
      this.time = offsetSeconds + (this.number(block, 12) * 2 ** 32 + this.number(block, 16)) / ticksPerSecond;
    return { time: this.time, linkType, bytes: block.subarray(start, end) };
  }
}

/** The reader for a file that begins with these bytes, if it is a capture. */
export function packetReaderFor(head: Buffer): PacketReader | undefined {
  if (head.length < 4) return undefined;
  if (head.readUInt32BE(0) === Block.section) return new PcapngReader();
  for (const littleEndian of [true, false]) {
    const magic = numberAt(head, 0, 4, littleEndian);
    if (magic === PCAP_MAGIC) return new PcapReader(littleEndian, 1e6);
    if (magic === PCAP_NANOSECOND_MAGIC) return new PcapReader(littleEndian, 1e9);
  }
  return undefined;
}
