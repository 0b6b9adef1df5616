import { createHash } from 'node:crypto';
import { Nlri } from '../../protocol/bgp/nlri.js';
import { ByteWriter } from '../../protocol/byte-writer.js';
import type { PathId } from '../../rib/handles.js';
import type { RouteTable } from '../../rib/route-table.js';

const RANGE = 2 ** 48;
const key = new Nlri();

/** The digest of a set of mappings. It is a sum, so their order does not matter. */
export class Digest {
  value = 0;

  /** `set` is the path's attribute set as the receiver holds it. */
  add(table: RouteTable, path: PathId, set: Buffer): void {
    const { paths } = table.stores;
    const out = new ByteWriter().u8(table.family.version);
    table.prefixes.load(paths.prefix(path), key).label = paths.label(path);
    key.write(out, table.family, false);
    this.value = (this.value + createHash('sha256').update(out.view()).update(set).digest().readUIntBE(0, 6)) % RANGE;
  }

  /** The digest of what another set has beyond this one. */
  gapTo(other: number): number {
    return (other - this.value + RANGE) % RANGE;
  }
}
