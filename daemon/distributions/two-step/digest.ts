import { createHash } from 'node:crypto';
import { Nlri } from '../../../protocol/bgp/nlri.js';
import { ByteWriter } from '../../../protocol/byte-writer.js';
import type { PrefixId } from '../../../rib/store/handles.js';
import type { RouteTable } from '../../../rib/table/route-table.js';
import type { Pe } from './topology.js';

const RANGE = 2 ** 48;
const key = new Nlri();

export function digestOfPes(pes: readonly Pe[]): string {
  const stamps = pes.map(({ locator, epoch, version }) => `${locator} ${epoch} ${version}`).sort();
  return createHash('sha256').update(stamps.join()).digest('hex').slice(0, 16);
}

/** The digest of a set of mappings. It is a sum, so their order does not matter. */
export class Digest {
  value = 0;

  /** `set` is the route's attribute set as the receiver holds it. */
  add(table: RouteTable, id: PrefixId, label: number, set: Buffer): void {
    const out = new ByteWriter().u8(table.family.version);
    table.prefixes.load(id, key).label = label;
    key.write(out, table.family, false);
    this.value = (this.value + createHash('sha256').update(out.view()).update(set).digest().readUIntBE(0, 6)) % RANGE;
  }

  /** The digest of what another set has beyond this one. */
  gapTo(other: number): number {
    return (other - this.value + RANGE) % RANGE;
  }
}
