/** A runtime is where a lab's routers run. */

import type { Api } from '../../../daemon/api/service.js';
import type { Summary } from '../../../daemon/api/views/summary.js';
import type { LabelSwap } from '../../../rib/label-swaps.js';
import type { IgpPaths } from '../../topology/igp-paths.js';
import type { Layout } from '../model/layout.js';
import type { LabRouter, Place, RouterConfig } from '../model/state/router.js';
import type { LabState } from '../model/state/state.js';
import type { Change } from '../verify/history.js';
import type { LiveFibs, Snapshot } from '../verify/snapshot.js';
import type { Failure, Verdict } from '../verify/verify.js';

/** Of the real packets that flowed during an event, between sites that reach each other before it and after. */
export interface Loss {
  readonly sent: number;
  readonly lost: number;
  readonly otherVpn: number;
  readonly longestOutageMs: number;
}

/** A PE or a reflector that runs another daemon, as that daemon counts. */
export interface ForeignRouter {
  readonly software: string;
  /** Prefixes in its VPN tables. */
  readonly vpnRoutes: number;
  readonly sessions: number;
}

/** What a runtime with real packets adds. */
export interface Packets {
  readonly layout: Layout;
  /** Makes the nodes and links that a state needs, before the routers move to it. */
  prepare(state: LabState): Promise<void>;
  /** The router runs another daemon, and so has no API. */
  isForeign(router: string): boolean;
  /** Adds the FIBs of the PEs among those. */
  readForeign(snapshot: Snapshot): Promise<void>;
  /** Those of them that are up, by name. */
  foreignRouters(): Promise<Map<string, ForeignRouter>>;
  /** When the FIB of each PE among them last changed. */
  foreignFibChanges(): [router: string, { readonly lastFibChangeMs: number }][];
  /** How long other daemons may still be at work after the lab seems to have converged. */
  readonly patienceMs: number;
  /** Starts traffic between the sites. What it returns stops it. */
  countLoss(after: LabState): Promise<() => Promise<Loss>>;
  /** Where the kernels' tables differ from the FIBs. */
  kernelFaults(snapshot: Snapshot): Promise<Failure[]>;
  /** Adds to the verdict on the FIBs: it reads the kernels' tables back, and sends probes. */
  check(verdict: Verdict, snapshot: Snapshot): Promise<Verdict>;
  /** Sends a real packet from a site, and returns the sites that it arrives at. */
  sendOne(site: string, address: string): Promise<string[]>;
  /** A command for this host that runs the given one in a router or a site. */
  command(node: string, command: readonly string[], terminal?: boolean): string[];
}

/** What a runtime on virtual time adds. */
export interface Simulation {
  /** As `apply`, but no time passes: routers that the news has yet to reach act on it as the simulation runs on. */
  schedule: Runtime['apply'];
  runUntil(atMs: number): Promise<void>;
  /** From now on nothing passes between these CEs and PEs, and between no others. */
  cutAccess(links: readonly (readonly [ce: string, pe: string])[]): void;
  /** Under `timing`, the next configurations wait until their routers have noticed that a link to a site has failed. */
  accessFailed(): void;
  /** Notes every change to how packets are forwarded. What it returns ends that. */
  record(): () => Change[];
  /** They are read in place, and not as the API's text. */
  fibsOf(name: string): LiveFibs;
}

export interface Runtime {
  readonly packets?: Packets;
  readonly simulation?: Simulation;
  place(router: LabRouter): Place;
  /** On the routers' own clock, in milliseconds. */
  now(): number;
  /** Starts routers with so little configuration that they do nothing yet: starting a process is not convergence. */
  boot(configs: ReadonlyMap<string, RouterConfig>): Promise<void>;
  /** `lagMs` is how long the IGP's news takes to reach a router. A runtime on real time may ignore it. */
  apply(configs: ReadonlyMap<string, RouterConfig>, lagMs: (name: string) => number): Promise<void>;
  /** Ends a router without a word to its peers. */
  kill(name: string): Promise<void>;
  /** `silentMs` is for a simulation: a link has failed silently, and its two ends take this long to notice. */
  setUnderlay(underlay: IgpPaths, silentMs?: number): Promise<void>;
  api(name: string): Api;
  /** The labels that a router swaps, where the runtime can tell. */
  swaps?(name: string): Iterable<LabelSwap>;
  /** Lets the routers run until they are next polled. Throws LabError if one has died. */
  pass(): Promise<void>;
  /** Before an event that follows convergence: puts the MRAI timers at seeded points of their intervals. Time may pass. */
  drawPhases?(): Promise<void>;
  /** What has not converged, of that which the routers cannot tell. */
  whyNotConverged?(summaries: Summaries): Promise<string | undefined>;
  /** Ends every router and removes all that was made. It may be called at any time, and again. */
  close(): Promise<void>;
}

export type Summaries = ReadonlyMap<string, Summary>;
