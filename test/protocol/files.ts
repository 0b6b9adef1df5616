/** Captures and MRT records, written out from their formats' descriptions without the product's help. */
import { AS_PATH, attribute, hex, MANDATORY, message, ORIGIN, ROUTE, sized, update } from './wire.js';

const word = (value: number, bytes = 4) => value.toString(16).padStart(2 * bytes, '0');

/** An UPDATE for 10.n.0.0/16. */
export const announcement = (n: number) => message(2, update('', MANDATORY, `10 0a${word(n, 1)}`));

export interface Tcp {
  sequence: number;
  payload?: Buffer;
  flags?: number;
  acknowledged?: number;
  port?: number;
  /** From 192.0.2.2 to 192.0.2.1, and not the other way. */
  back?: boolean;
}

function tcp({ sequence, payload = Buffer.alloc(0), flags = 0x18, acknowledged = 0, port = 179, back }: Tcp) {
  const ports = [word(40000, 2), word(port, 2)];
  const header = `${(back ? ports.reverse() : ports).join('')} ${word(sequence >>> 0)} ${word(acknowledged >>> 0)}`;
  return `${header} 50 ${word(flags, 1)} ffff 0000 0000 ${payload.toString('hex')}`;
}

export function ipv4(segment: Tcp) {
  const addresses = segment.back ? 'c0000202 c0000201' : 'c0000201 c0000202';
  return `4500 ${word(20 + hex(tcp(segment)).length, 2)} 0000 4000 4006 0000 ${addresses} ${tcp(segment)}`;
}

/** With a header of destination options before TCP's. */
export function ipv6(segment: Tcp) {
  const rest = `06 00 0104 00000000 ${tcp(segment)}`;
  const address = (last: number) => `20010db8 ${'00'.repeat(11)}${word(last, 1)}`;
  return `60000000 ${word(hex(rest).length, 2)} 3c 40 ${address(1)} ${address(2)} ${rest}`;
}

/** Big-endian, with packet n at n and a half seconds. */
export function pcap(frames: string[], linkType = 101) {
  const packets = frames.map((frame, n) => `${word(n)} 0007a120 ${word(hex(frame).length)} ${sized(4, frame)}`);
  return hex(`a1b2c3d4 0002 0004 00000000 00000000 0000ffff ${word(linkType)} ${packets.join('')}`);
}

/** The same as pcapng, with times in tenths of a second and a block of an unknown type. */
export function pcapng(frames: string[]) {
  const block = (type: number, body: string) => {
    const padded = body + '00'.repeat(-hex(body).length & 3);
    const size = word(12 + hex(padded).length);
    return `${word(type)} ${size} ${padded} ${size} `;
  };
  const packets = frames.map((frame, n) =>
    block(6, `00000000 00000000 ${word(10 * n + 5)} ${word(hex(frame).length)} ${sized(4, frame)}`),
  );
  const head =
    block(0x0a0d0d0a, `1a2b3c4d 0001 0000 ${'ff'.repeat(8)}`) +
    block(1, '0065 0000 0000ffff 0009 0001 01000000 00000000');
  return hex(head + block(0xbad, '1234') + packets.join(''));
}

/** The messages as one connection's segments, one in each. */
export function inOrder(messages: Buffer[], first = 1000) {
  let sequence = first;
  return messages.map((payload) => {
    sequence += payload.length;
    return ipv4({ sequence: sequence - payload.length, payload });
  });
}

export const mrtRecord = (type: number, subtype: number, body: string) =>
  hex(`000003e8 ${word(type, 2)} ${word(subtype, 2)} ${sized(4, body)}`);

/** From 192.0.2.1 in AS 65001 to 192.0.2.2 in AS 65000. */
export const SESSION = '0000fde9 0000fde8 0000 0001 c0000201 c0000202';
export const mrtMessage = (bytes: Buffer, subtype = 4) => mrtRecord(16, subtype, SESSION + bytes.toString('hex'));

/** 192.0.2.1 in AS 65001, and 2001:db8::2 in AS 4200000000. */
export const PEER_INDEX = mrtRecord(
  13,
  1,
  `0a000001 0000 0002 00 0a000001 c0000201 fde9 03 0a000002 20010db8${'00'.repeat(11)}02 fa56ea00`,
);

/** One record of each kind that holds routes or a state. */
export const MRT_RECORDS = [
  PEER_INDEX,
  mrtRecord(13, 2, `00000000 ${ROUTE} 0001 0000 000001f4 ${sized(2, MANDATORY)}`),
  mrtRecord(
    13,
    10,
    `00000001 20 20010db8 0001 0001 000001f4 00000007 ${sized(2, ORIGIN + AS_PATH + attribute('800e', `10 20010db8${'00'.repeat(11)}02`))}`,
  ),
  mrtRecord(
    12,
    1,
    `0000 0000 0a020000 10 01 000001f4 c0000201 fde9 ${sized(2, `${ORIGIN} 400204 0201 fde9 400304 c0000201`)}`,
  ),
  mrtRecord(17, 4, `0003d090 ${SESSION} ${announcement(3).toString('hex')}`),
  mrtMessage(message(2, update(`00000009 ${ROUTE}`, '')), 11),
  mrtRecord(16, 5, `${SESSION} 0006 0001`),
];
