/** A backbone: routers and the links between them. */

export interface TopologyNode {
  readonly name: string;
  readonly latitude?: number;
  readonly longitude?: number;
  /** Routers with the same PoP are taken to fail together. */
  readonly pop?: string;
}

/** It carries traffic both ways. */
export interface TopologyLink {
  readonly a: string;
  readonly b: string;
  readonly cost: number;
  readonly delayMs: number;
  readonly capacityMbps: number;
}

export interface Topology {
  readonly nodes: readonly TopologyNode[];
  readonly links: readonly TopologyLink[];
}

export const DEFAULT_LINK = { cost: 1, delayMs: 1, capacityMbps: 1000 } as const;

const EARTH_RADIUS_MILES = 3958.8;
/** The Relaying paper's figure for fibre. */
const MS_PER_MILE = 0.0115;

/** The delay along the great circle, or undefined if a node has no coordinates. */
export function delayBetween(a: TopologyNode, b: TopologyNode): number | undefined {
  const radians = [a.latitude, a.longitude, b.latitude, b.longitude].map(
    (degrees) => (Number(degrees) * Math.PI) / 180,
  );
  const [north1, east1, north2, east2] = radians;
  const half =
    Math.sin((north2 - north1) / 2) ** 2 + Math.cos(north1) * Math.cos(north2) * Math.sin((east2 - east1) / 2) ** 2;
  return Number.isNaN(half) ? undefined : 2 * Math.asin(Math.sqrt(half)) * EARTH_RADIUS_MILES * MS_PER_MILE;
}

/** Maps such as Rocketfuel's mark an unmeasured link with a huge figure. No session would come up across such a delay. */
export function hasPlaceholderDelay(link: TopologyLink): boolean {
  return link.delayMs >= 10_000;
}

export function joins(link: TopologyLink, a: string, b: string): boolean {
  return (link.a === a && link.b === b) || (link.a === b && link.b === a);
}
