/** The BGP message header (RFC 4271 section 4.1), and the messages that are little more than it. */
import { ByteWriter } from '../byte-writer.js';
import { type Family, familyOf } from './families/families.js';
import { BgpError, type Notification } from './notification.js';

export const MessageType = { open: 1, update: 2, notification: 3, keepalive: 4, refresh: 5 } as const;

/** By type. */
export const MESSAGE_NAMES = ['', 'open', 'update', 'notification', 'keepalive', 'route-refresh', 'capability'];

export const HEADER_SIZE = 19;
export const MAX_MESSAGE_SIZE = 4096;
/** RFC 8654. */
export const MAX_EXTENDED_MESSAGE_SIZE = 65535;

const MARKER = Buffer.alloc(16, 0xff);
const NO_BYTES = Buffer.alloc(0);
/** By message type. */
const SMALLEST = [0, 29, 23, 21, 19, 23];

/** Writes a header, and returns its place for `endMessage`. */
export function beginMessage(out: ByteWriter, type: number): number {
  const start = out.length;
  out.bytes(MARKER).u16(0).u8(type);
  return start;
}

export function endMessage(out: ByteWriter, start: number): void {
  out.setU16(start + MARKER.length, out.length - start);
}

export function encodeMessage(type: number, writeBody: (out: ByteWriter) => void = () => {}): Buffer {
  const out = new ByteWriter();
  beginMessage(out, type);
  writeBody(out);
  endMessage(out, 0);
  return out.view();
}

export const KEEPALIVE = encodeMessage(MessageType.keepalive);

export function encodeNotification({ code, subcode, data }: Notification): Buffer {
  const room = MAX_MESSAGE_SIZE - SMALLEST[MessageType.notification];
  return encodeMessage(MessageType.notification, (out) => out.u8(code).u8(subcode).bytes(data.subarray(0, room)));
}

export function decodeNotification(body: Buffer): Notification {
  return { code: body[0], subcode: body[1], data: body.subarray(2) };
}

/** RFC 2918, and the markers of RFC 7313. */
export const RefreshKind = { request: 0, begin: 1, end: 2 } as const;

export interface Refresh {
  readonly family: Family | undefined;
  readonly kind: number;
}

export function encodeRefresh(family: Family, kind: number): Buffer {
  return encodeMessage(MessageType.refresh, (out) => out.u16(family.afi).u8(kind).u8(family.safi));
}

export function decodeRefresh(body: Buffer): Refresh {
  const kind = body[2];
  if ((kind === RefreshKind.begin || kind === RefreshKind.end) && body.length !== 4) {
    // The NOTIFICATION carries the complete message (RFC 7313 section 5).
    const whole = encodeMessage(MessageType.refresh, (out) => out.bytes(body));
    throw new BgpError('bad ROUTE-REFRESH length', `${body.length} bytes`, whole);
  }
  return { family: familyOf(body.readUInt16BE(0), body[3]), kind };
}

/** Cuts a byte stream into messages, and checks their headers (RFC 4271 section 6.1). */
export class MessageFramer {
  maxSize = MAX_MESSAGE_SIZE;
  private rest: Buffer = NO_BYTES;

  /** Calls `deliver` for each whole message, until it returns false. Throws BgpError on a bad header. */
  push(chunk: Buffer, deliver: (type: number, body: Buffer) => boolean): void {
    let at = 0;
    // A message that the last chunk began is given only the bytes that it lacks: first its header, then the others.
    while (this.rest.length > 0 && at < chunk.length) {
      const { rest } = this;
      const next = at + (rest.length < HEADER_SIZE ? HEADER_SIZE : this.checkedSize(rest, 0)) - rest.length;
      if (!this.cut(Buffer.concat([rest, chunk.subarray(at, next)]), 0, deliver)) return;
      at = next;
    }
    if (at < chunk.length) this.cut(chunk, at, deliver);
  }

  private cut(data: Buffer, start: number, deliver: (type: number, body: Buffer) => boolean): boolean {
    let at = start;
    while (at + HEADER_SIZE <= data.length) {
      const end = at + this.checkedSize(data, at);
      if (end > data.length) break;
      if (!deliver(data[at + 18], data.subarray(at + HEADER_SIZE, end))) return false;
      at = end;
    }
    this.rest = at < data.length ? Buffer.from(data.subarray(at)) : NO_BYTES;
    return true;
  }

  private checkedSize(data: Buffer, at: number): number {
    for (let byte = 0; byte < MARKER.length; byte++) {
      if (data[at + byte] !== 0xff) throw new BgpError('connection not synchronized');
    }
    const size = (data[at + 16] << 8) | data[at + 17];
    const type = data[at + 18];
    const smallest = SMALLEST[type];
    const largest = type === MessageType.keepalive ? HEADER_SIZE : this.maxSize;
    if (size < (smallest || HEADER_SIZE) || size > largest) {
      throw new BgpError('bad message length', `${size} bytes`, data.subarray(at + 16, at + 18));
    }
    if (!smallest) throw new BgpError('bad message type', `type ${type}`, [type]);
    return size;
  }
}
