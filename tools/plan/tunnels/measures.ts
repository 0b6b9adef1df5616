/** What a set of loads amounts to. */
import { type Backbone, utilization } from './backbone.js';
import { DELAY_COST } from './link-cost.js';

export interface Measures {
  /** The paper's delay cost, summed over both directions of every link. */
  readonly cost: number;
  /** Of the fullest link. 1 is full. */
  readonly maxUtilization: number;
  /** Absent if nothing is loaded. */
  readonly worstLink?: { readonly from: string; readonly to: string };
}

export function measure(backbone: Backbone, loads: Float64Array): Measures {
  const maxUtilization = backbone.maxUtilization(loads);
  const worst =
    maxUtilization > 0 ? backbone.hops.find((hop) => utilization(hop, loads) === maxUtilization) : undefined;
  return {
    cost: backbone.totalCost(DELAY_COST, loads),
    maxUtilization,
    worstLink: worst && { from: backbone.names[worst.from], to: backbone.names[worst.to] },
  };
}
