/** The Relaying planner as a library. */
export { withRelayPlan, writeRelayPlan } from './apply.js';
export type { Measures, Totals } from './measures.js';
export type { EntryLimit, PeChoice, RelayOptions } from './options.js';
export { planRelay, type RelayResult, type VpnPlan } from './plan.js';
export { type Evaluation, evaluateRelay, type SweepPoint, sweepRelay } from './studies.js';
