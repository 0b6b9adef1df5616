/** `bonsai-bgp/plan`: the four planners. */
export * from '../plan/crio/index.js';
export { NoPlanError } from '../plan/errors.js';
export * from '../plan/relay/index.js';
export type { TreeOptions } from '../plan/trees/choices.js';
export { planTrees, type TreesPlan } from '../plan/trees/plan.js';
export * from '../plan/tunnels/index.js';
