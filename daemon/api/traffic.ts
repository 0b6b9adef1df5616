/** Traffic counts, from which a CRIO router chooses its own direct entries. */
import { InputError } from '../../protocol/errors.js';
import { Crio } from '../../rib/policies/crio.js';
import type { Router } from '../router/router.js';
import { parseDestination } from '../views/explain.js';
import { findVrf } from '../views/find-vrf.js';

export interface TrafficReport {
  readonly vrf?: string;
  /** A destination is an address or a prefix. The bytes are those since the last report. */
  readonly counts: readonly { readonly destination: string; readonly bytes: number }[];
}

/** Returns the number of counts. */
export function reportTraffic(router: Router, report: TrafficReport): number {
  const { name, policy } = findVrf(router, report.vrf);
  const counts = report.counts.map(({ destination, bytes }) => {
    if (!(bytes >= 0 && Number.isFinite(bytes)))
      throw new InputError(`${destination}: ${bytes} is not a count of bytes`);
    return { destination: parseDestination(destination), bytes };
  });
  if (policy instanceof Crio && policy.reportTraffic(counts)) return counts.length;
  throw new InputError(`${name} does not choose its own entries: give it crio.auto-keep`);
}
