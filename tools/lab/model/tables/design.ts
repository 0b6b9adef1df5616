import type { Vrf } from '../../../scenario/model/views.js';
import type { Scenario } from '../../../scenario/scenario.js';
import type { Vpn } from '../../../scenario/vpn.js';
import type { RouterConfig } from '../state/router.js';
import type { LabState } from '../state/state.js';

export interface VrfPlanContext {
  readonly vrf: Vrf;
  /** It is its PE's hub or server for its view. */
  readonly helps: boolean;
  readonly holdAll: boolean;
  /** The VPN with the plan that the lab is leaving. */
  readonly former?: Vpn;
  locatorOf(router: string): string;
}

/** How a lab sets its VRFs up for one table policy. */
export interface TablesDesign {
  /** Fills in the plans that these VPNs lack. */
  plan?(scenario: Scenario, vpns: readonly Vpn[]): Promise<Scenario>;
  /** The policy's keys of one VRF. */
  vrf(context: VrfPlanContext): RouterConfig;
  /** The part of a VPN that is its plan. */
  planOf?(vpn: Vpn): object | undefined;
  /** The states between two plans for closed views that lose no packet, without the two ends. */
  migrate?(from: LabState, to: LabState): LabState[];
}
