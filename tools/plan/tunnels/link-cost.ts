/** What a link's utilization costs. Every cost is convex and rising, on which the bounds and the pruning rest. */

export interface LinkCost {
  value(utilization: number): number;
  slope(utilization: number): number;
}

/** The hybrid routing paper's equation 2. From 90% it goes on along its tangent, so that overload has a price too. */
export const DELAY_COST: LinkCost = {
  value(used) {
    const ratio = used / (1 - used);
    return used < 0.9 ? used + ratio * ratio * ratio : 24301 * used - 21141;
  },
  slope(used) {
    const root = used / ((1 - used) * (1 - used));
    return used < 0.9 ? 1 + 3 * root * root : 24301;
  },
};

/** The sixteenth power, in which the fullest links outweigh all others. */
export function peakCost(limit: number): LinkCost {
  const fifteenth = (x: number): number => {
    const fifth = x * x * x * x * x;
    return fifth * fifth * fifth;
  };
  return {
    value: (used) => (fifteenth(used / limit) * used) / limit,
    slope: (used) => (16 * fifteenth(used / limit)) / limit,
  };
}

/** The load above a limit. A little for load below it keeps tunnels short, and off links that are nearly full. */
export function excessCost(limit: number): LinkCost {
  return {
    value(used) {
      const share = used / limit;
      return 1e-4 * (share + share * share * share) + Math.max(0, share - 1);
    },
    slope(used) {
      const share = used / limit;
      return (1e-4 * (1 + 3 * share * share) + (share > 1 ? 1 : 0)) / limit;
    },
  };
}

/** The delay cost, with a wall at the limit. */
export function walledCost(limit: number): LinkCost {
  return {
    value: (used) => DELAY_COST.value(used) + 1e9 * Math.max(0, used - limit),
    slope: (used) => DELAY_COST.slope(used) + (used > limit ? 1e9 : 0),
  };
}
