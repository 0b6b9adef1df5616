/** The two choices that a network makes. This file loads nothing, so that the command line can list them quickly. */

export const DISTRIBUTIONS = ['mesh', 'mesh-rtc', 'reflector', 'reflector-rtc', 'planes', 'two-step'] as const;
export const TABLES = ['full', 'relay', 'crio'] as const;

export type DistributionName = (typeof DISTRIBUTIONS)[number];
export type TablesName = (typeof TABLES)[number];
