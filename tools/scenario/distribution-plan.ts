/** A scenario's settings for its distributions, and the churn that they are compared under. */
import * as z from 'zod';
import { section, wholeNumber } from '../../daemon/document/values.js';

export const MAX_CLUSTERS = 32;

export const distributionKeys = {
  reflectors: section({
    /** In each plane. A cluster is two reflectors. */
    clusters: wholeNumber(1, MAX_CLUSTERS).default(1),
    /** For the distribution `planes`. The others have one. */
    planes: wholeNumber(2, 8).default(2),
  }).prefault({}),
  twoStep: section({ tracker: z.enum(['flood', 'bgp']).default('flood') }).prefault({}),
  churn: section({ flapsPerMinute: z.number().min(0).max(1_000_000).optional() }).prefault({}),
};

export type DistributionSettings = {
  readonly [Key in keyof typeof distributionKeys]: z.output<(typeof distributionKeys)[Key]>;
};

/** One route in 10,000 each minute. It is our choice: the paper does not give its provider's rate. */
export function defaultFlapsPerMinute(routes: number): number {
  return Math.max(1, Math.round(routes / 10_000));
}

/** The reflectors that a scenario names are dealt to the clusters of all planes in their order. */
export function clusterOfNamed(place: number, reflectors: number, clusters: number): number {
  return Math.floor((place * clusters) / reflectors);
}
