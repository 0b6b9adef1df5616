/** The CRIO planner, as a library. */
export { withCrioPlan, writeCrioPlan } from './apply.js';
export { CRIO_METHODS, type CrioMethod, type CrioPlanOptions } from './options.js';
export { type CrioResult, type CrioRouterResult, type CrioVpnPlan, planCrio } from './plan.js';
