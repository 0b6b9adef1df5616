/** The routes in someone else's session, which may use families and label stacks that Bonsai never negotiates. */
import { FAMILIES, type Family, familyOf } from './families/families.js';
import { Nlri } from './nlri.js';
import { BgpError } from './notification.js';

export interface ObservedFamily {
  readonly name: string;
  /** The family whose keys look the same. Without one, the routes cannot be read. */
  readonly keys?: Family;
  readonly labelled?: boolean;
}

export interface ObservedRoute {
  readonly key: Nlri;
  readonly labels: readonly number[];
  readonly pathId?: number;
  /** A route of a type that is not known, which has no key. */
  readonly unread?: Buffer;
}

const OTHER_FAMILIES: Readonly<Record<string, ObservedFamily>> = {
  '1/2': { name: 'ipv4-multicast', keys: FAMILIES.ipv4 },
  '2/2': { name: 'ipv6-multicast', keys: FAMILIES.ipv6 },
  '1/133': { name: 'ipv4-flowspec' },
  '2/133': { name: 'ipv6-flowspec' },
  '25/65': { name: 'vpls' },
  '16388/71': { name: 'link-state' },
};

export function observedFamily(afi: number, safi: number): ObservedFamily {
  const own = familyOf(afi, safi);
  if (own) return { name: own.name, keys: own, labelled: own.labelled };
  return OTHER_FAMILIES[`${afi}/${safi}`] ?? { name: `${afi}/${safi}` };
}

/** What a withdrawal has in place of a label (RFC 8277 section 2.4). */
const NO_LABEL = [0x800000, 0];

/** Some routers leave a lone label's bottom bit clear, so the stack also ends where a route distinguisher begins. */
function readLabels(field: Buffer, bits: number, keys: Family): number[] {
  const stack: number[] = [];
  const fewestBits = keys.hasRd ? 64 : 0;
  for (let at = 0; bits - 8 * at >= 24 + fewestBits; at += 3) {
    const entry = field.readUIntBE(at, 3);
    stack.push(entry);
    const keyFollows = keys.hasRd && bits - 8 * at - 24 <= 32 * keys.words && field.readUInt16BE(at + 3) <= 2;
    if (entry & 1 || keyFollows || (at === 0 && NO_LABEL.includes(entry))) break;
  }
  return stack;
}

/** Throws BgpError if they are malformed. */
export function readRoutes(bytes: Buffer, family: ObservedFamily, addPath: boolean): ObservedRoute[] {
  const { keys, labelled } = family;
  const routes: ObservedRoute[] = [];
  const malformed = (): BgpError => new BgpError('invalid network field', `a ${family.name} route is malformed`);
  for (let at = 0; keys && at < bytes.length; ) {
    const start = at + (addPath ? 4 : 0);
    const end = keys.typed ? start + 2 + bytes[start + 1] : start + 1 + ((bytes[start] + 7) >> 3);
    if (start >= bytes.length || !(end <= bytes.length)) throw malformed();
    const key = new Nlri();
    const stack = labelled ? readLabels(bytes.subarray(start + 1, end), bytes[start], keys) : [];
    if (labelled) {
      if (stack.length === 0) throw malformed();
      // The codec is given the last label alone.
      const extra = 3 * (stack.length - 1);
      const plain = Buffer.from(bytes.subarray(start + extra, end));
      plain[0] = bytes[start] - 8 * extra;
      key.read(plain, 0, plain.length, keys, false, true);
    } else key.read(bytes, start, end, keys, false);
    const labels = stack.filter((entry) => entry !== NO_LABEL[0]).map((entry) => entry >> 4);
    const unread = keys.typed && !key.typedKey ? bytes.subarray(start, end) : undefined;
    routes.push({ key, labels, unread, pathId: addPath ? bytes.readUInt32BE(at) : undefined });
    at = end;
  }
  return routes;
}
