/** Where a lab's nodes live: in namespaces or in containers. */

import type { Api } from '../../../../daemon/api/service.js';
import type { LabNode, Layout } from '../../model/layout.js';
import type { RouterConfig } from '../../model/state/router.js';
import type { LabState } from '../../model/state/state.js';
import type { Failure } from '../../verify/verify.js';
import type { Program } from './programs.js';

/** Within the package. */
export const PROBE_AGENT = 'dist/tools/lab/runtimes/real-packets/probe-agent.js';

export interface Running {
  /** Throws LabError if it has ended by itself. */
  checkAlive(): void;
  kill(): Promise<void>;
}

export interface RunningRouter extends Running {
  readonly api: Api;
  apply(config: RouterConfig): Promise<void>;
}

export interface RunningProgram extends Running {
  reload(program: Program): Promise<void>;
}

export interface Platform {
  /** The command that runs the probe agent, on any node. */
  readonly probeAgent: readonly string[];
  /** A command on a node is this process's own child, so it sees this host's files and can hand a socket back. */
  readonly passesFiles?: boolean;
  /** It can add nodes to a lab that runs. */
  readonly grows: boolean;
  /** Makes the nodes and cables that are new, and gives them their addresses. */
  build(layout: Layout, state: LabState): Promise<void>;
  /** A command for this host that runs the given one on the node. */
  command(node: LabNode, command: readonly string[], terminal?: boolean): string[];
  startRouter(node: LabNode, config: RouterConfig): Promise<RunningRouter>;
  startProgram(node: LabNode, program: Program): Promise<RunningProgram>;
  /** The nodes that have sent the lab's packets out of the lab since it was last asked. */
  leaks?(): Promise<Failure[]>;
  /** Someone has stopped the node, so nothing can be run on it. */
  isStopped?(node: LabNode): boolean;
  /** Ends all that it started, and removes all that it made. */
  close(): Promise<void>;
}
