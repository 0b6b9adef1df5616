import type { Family } from '../../protocol/bgp/family.js';
import type { GracefulRestart } from '../../protocol/bgp/open.js';
import type { RouteTable } from '../../rib/route-table.js';
import type { Source } from '../../rib/source.js';
import { Timer } from '../timer.js';
import type { SpeakerContext } from './peering.js';

/**
 * How long one peer's routes live. They go stale when it restarts gracefully (RFC 4724 section 4.2) or begins a refresh
 * (RFC 7313 section 4), and those that it does not send again in time are swept away.
 */
export class LearnedRoutes {
  private readonly stale = new Map<Family, Timer>();

  constructor(
    private readonly speaker: SpeakerContext,
    readonly source: Source,
    readonly tables: Map<Family, RouteTable>,
  ) {}

  get holdsStale(): boolean {
    return this.stale.size > 0;
  }

  beginPass(family: Family, seconds = this.speaker.settings.staleTime): void {
    this.source.markStale(family);
    const timer = this.stale.get(family) ?? new Timer(this.speaker.host, () => this.endPass(family));
    this.stale.set(family, timer);
    timer.start(1000 * seconds);
  }

  endPass(family: Family): void {
    this.stale.get(family)?.stop();
    if (this.stale.delete(family)) this.tables.get(family)?.sweep(this.source);
  }

  /** The session has ended. `restart` is what the peer had offered, if this end counts as a restart. */
  sessionLost(restart?: GracefulRestart): void {
    for (const [family, table] of this.tables) {
      // What is still stale from an earlier restart does not get a second reprieve.
      this.endPass(family);
      if (restart?.families.some((kept) => kept.family === family)) this.beginPass(family, restart.seconds);
      else table.forget(this.source);
    }
  }

  /** The peer is back. Its stale routes wait for End-of-RIB where it says that it kept forwarding. */
  resume(tables: ReadonlyMap<Family, RouteTable>, restart: GracefulRestart | undefined): void {
    for (const [family, timer] of this.stale) {
      const kept = restart?.families.some((entry) => entry.family === family && entry.forwarding);
      if (kept && tables.get(family) === this.tables.get(family)) timer.start(1000 * this.speaker.settings.staleTime);
      else this.endPass(family);
    }
    this.tables.clear();
    for (const [family, table] of tables) this.tables.set(family, table);
  }
}
