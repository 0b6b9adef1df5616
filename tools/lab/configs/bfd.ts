/** A scenario's `bfd`: every BGP session and every Two-Step PE gets it, unless an override has said otherwise. */
import { type BfdTimers, bfdOptions, bfdSchema } from '../../../daemon/config/bfd-schema.js';
import { kebabCase } from '../../../daemon/document/values.js';
import type { RouterConfig } from '../model/state/router.js';

/** OSPF's usual RouterDeadInterval: four of the HelloIntervals that RFC 2328 suggests for a LAN, in appendix C.3. */
const DEAD_INTERVAL_MS = 40_000;

/** How long the IGP takes at most to miss a neighbour, over a link that has kept its carrier. */
export function igpDetectionMs(timers: BfdTimers | undefined): number {
  if (!timers) return DEAD_INTERVAL_MS;
  const { multiplier, minTxMs, minRxMs } = { ...bfdSchema.parse({}), ...bfdOptions(timers) };
  return multiplier * Math.max(minTxMs, minRxMs);
}

export function withBfd(config: RouterConfig, timers: BfdTimers): RouterConfig {
  const written = Object.entries(bfdOptions(timers)).map(([key, value]) => [kebabCase(key), value]);
  const watched = (keys: RouterConfig): RouterConfig => ({ bfd: true, ...keys });
  return {
    ...config,
    bfd: { ...Object.fromEntries(written), ...(config.bfd as RouterConfig | undefined) },
    neighbors: (config.neighbors as RouterConfig[]).map(watched),
    'two-step': config['two-step'] && watched(config['two-step'] as RouterConfig),
  };
}

/** In any of the sections that may have the key. */
export function mentionsBfd({ vrfs: _, igp: __, ...sections }: RouterConfig): boolean {
  return JSON.stringify(sections).includes('"bfd":');
}
