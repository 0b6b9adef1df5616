/** A runtime is where a lab's routers run. */
import type { Api } from '../../daemon/api/service.js';
import type { IgpPaths } from '../topology/igp-paths.js';
import type { LabRouter } from './network.js';

/** A router's configuration, with the file's own keys. */
export type RouterConfig = Record<string, unknown>;

/** Where other routers reach a router. */
export interface Place {
  readonly address: string;
  readonly bgpPort: number;
  readonly twoStepPort: number;
}

/** The lab could not be run to its end. */
export class LabError extends Error {
  override name = 'LabError';
}

export interface Runtime {
  place(router: LabRouter): Place;
  /** On the routers' own clock, in milliseconds. */
  now(): number;
  /** Starts routers with so little configuration that they do nothing yet: starting a process is not convergence. */
  boot(configs: ReadonlyMap<string, RouterConfig>): Promise<void>;
  /** `lagMs` is how long the IGP's news takes to reach a router. A runtime on real time may ignore it. */
  apply(configs: ReadonlyMap<string, RouterConfig>, lagMs: (name: string) => number): Promise<void>;
  /** Ends a router without a word to its peers. */
  kill(name: string): Promise<void>;
  setUnderlay(underlay: IgpPaths): Promise<void>;
  api(name: string): Api;
  /** Lets the routers run until they are next polled. Throws LabError if one has died. */
  pass(): Promise<void>;
  /** Ends every router and removes all that was made. It may be called at any time, and again. */
  close(): Promise<void>;
}
