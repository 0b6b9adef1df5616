/** Two-Step's state at a glance. */
import type { Counters } from './counters.js';
import { digestOfPes } from './digest.js';
import type { Instance } from './instance.js';
import type { Links } from './link.js';

export interface PeerSummary {
  readonly locator: string;
  /** Since it was last met. */
  readonly mappingsReceived: number;
  /** Why mappings are not getting through to it, if they are not. */
  readonly lastError: string;
}

export interface TwoStepSummary extends Readonly<Counters> {
  /** Live PEs, counting this one. */
  readonly pes: number;
  /** Equal on two PEs when they hold the same profiles of the same live PEs. */
  readonly digest: string;
  readonly connections: number;
  /** Those of its own connections that will close when they have been idle. */
  readonly onDemandConnections: number;
  readonly framesSent: number;
  readonly bytesSent: number;
  /** Connections and records that were refused, as for a wrong secret. */
  readonly faults: number;
  readonly lastFault: string;
  readonly peers: readonly PeerSummary[];
}

/** Worked out at the first summary, since that loads Node's cryptography. */
let ofNoPes: string | undefined;

export function summarize(instance: Instance | undefined, links: Links, counters: Counters): TwoStepSummary {
  const { framesSent, bytesSent, faults, lastFault } = links;
  ofNoPes ??= digestOfPes([]);
  return {
    pes: instance ? 1 + instance.live.size : 0,
    digest: instance?.digest ?? ofNoPes,
    connections: links.open.size,
    onDemandConnections: instance?.slots.taken ?? 0,
    ...counters,
    framesSent,
    bytesSent,
    faults,
    lastFault,
    peers: [...(instance?.live.values() ?? [])].map(({ pe, inbox, outbox }) => ({
      locator: pe.locator,
      mappingsReceived: inbox.mappingsReceived,
      lastError: outbox.lastError,
    })),
  };
}
