import { HEADER_SIZE } from '../bgp/message.js';

const MARKER = Buffer.alloc(16, 0xff);
/** Capability messages (6) are in a draft, and FRR sends them. */
const HIGHEST_TYPE = 6;

export function beginsMessage(bytes: Buffer, at = 0): boolean {
  if (at + HEADER_SIZE > bytes.length || MARKER.compare(bytes, at, at + MARKER.length) !== 0) return false;
  return bytes.readUInt16BE(at + 16) >= HEADER_SIZE && bytes[at + 18] >= 1 && bytes[at + 18] <= HIGHEST_TYPE;
}

/** Cuts a captured stream into BGP messages. Unlike a session, it looks for the next marker when it has lost its place. */
export class MessageFinder {
  /** Bytes that belonged to no whole message. */
  skipped = 0;
  private rest: Buffer = Buffer.alloc(0);
  private lost = true;

  /** The stream breaks off, or ends, here. */
  interrupt(): void {
    this.skipped += this.rest.length;
    this.rest = Buffer.alloc(0);
    this.lost = true;
  }

  *push(bytes: Buffer): Generator<{ type: number; body: Buffer }> {
    const data = this.rest.length > 0 ? Buffer.concat([this.rest, bytes]) : bytes;
    let at = 0;
    while (at + HEADER_SIZE <= data.length) {
      // If the bytes before a marker are 0xff too, it seems to begin early, with a length of 0xff00 or more.
      if (!beginsMessage(data, at) || (this.lost && data[at + 16] === 0xff)) {
        this.lost = true;
        this.skipped++;
        at++;
        continue;
      }
      this.lost = false;
      const end = at + data.readUInt16BE(at + 16);
      if (end > data.length) break;
      yield { type: data[at + 18], body: data.subarray(at + HEADER_SIZE, end) };
      at = end;
    }
    this.rest = Buffer.from(data.subarray(at));
  }
}
