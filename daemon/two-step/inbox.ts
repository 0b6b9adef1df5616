/** Step 2, receiving: one other PE's mappings, in the VPN table. */
import { parseAddress } from '../../protocol/address.js';
import { forEachNlri, Nlri } from '../../protocol/bgp/nlri.js';
import { BgpError } from '../../protocol/bgp/notification.js';
import { AttributeScan } from '../../protocol/bgp/update-decoder.js';
import { type Batch, type Mappings, TwoStepError } from '../../protocol/two-step/frames.js';
import type { Rib } from '../../rib/rib.js';
import { Source } from '../../rib/source.js';
import type { Pe } from './topology.js';

const route = new Nlri();

export class Inbox {
  readonly source: Source;
  /** The version of our profile that its last whole snapshot answered. */
  answered = 0;
  lastSequence = 0;
  private inSnapshot = false;

  constructor(
    private readonly rib: Rib,
    { locator, profile }: Pe,
  ) {
    const address = parseAddress(locator);
    this.source = new Source({ kind: 'two-step', name: locator, routerId: profile.routerId, address });
  }

  /** A batch that was sent again because its acknowledgement was lost changes nothing. */
  receive(batch: Batch): void {
    if (batch.sequence <= this.lastSequence) return;
    const { tables } = this.rib.vpn;
    if (batch.beginsSnapshot) for (const { family } of tables) this.source.markStale(family);
    this.inSnapshot ||= batch.beginsSnapshot;
    try {
      for (const mappings of batch.mappings) this.take(mappings);
    } catch (error) {
      throw error instanceof BgpError ? new TwoStepError(`malformed mappings: ${error.message}`) : error;
    }
    this.lastSequence = batch.sequence;
    if (batch.endsSnapshot === 0 || !this.inSnapshot) return;
    for (const table of tables) table.sweep(this.source);
    this.inSnapshot = false;
    this.answered = batch.endsSnapshot;
  }

  stop(): void {
    for (const table of this.rib.vpn.tables) table.forget(this.source);
  }

  private take({ ipv6, attributes, routes }: Mappings): void {
    const { source, rib } = this;
    const { pool } = rib.stores;
    const table = rib.vpn.table(ipv6 ? 6 : 4);
    const block = { family: table.family, addPath: false, bytes: routes, start: 0, end: routes.length };
    const scan = new AttributeScan(attributes, 0, attributes.length, { fourByteAs: true, external: false });
    scan.requireMandatory();
    if (scan.spoiled) {
      forEachNlri(block, route, () => table.withdraw(route, source));
      return;
    }
    const id = pool.intern(scan.toSet(source.address));
    try {
      forEachNlri(block, route, () => table.announce(route, source, id));
    } finally {
      pool.release(id);
    }
  }
}
