/** A topology tracker carries step 1: it spreads this PE's record, and keeps the others' in the topology. */
import type { Hello, PeRecord } from '../../../protocol/two-step/frames.js';
import type { TwoStepConfig } from '../../config/two-step-schema.js';
import type { DistributionContext } from '../distribution.js';
import type { Link, Links } from './link.js';
import type { Pe, Topology } from './topology.js';

export interface TrackerOwner {
  readonly context: DistributionContext;
  readonly config: TwoStepConfig;
  readonly links: Links;
  readonly topology: Topology;
  readonly locator: string;
  readonly epoch: number;
  /** The other PEs that are alive and within reach, sorted by the text of their locators. */
  readonly peers: readonly Pe[];
  /** The network holds a record in our name that is newer than ours. */
  outdone(record: PeRecord): void;
}

export interface Tracker {
  readonly busy: boolean;
  /** It has heard what the other PEs know. */
  readonly joined: boolean;
  /** Puts our profile into the topology, and spreads it. */
  publish(version: number, profile: Buffer): void;
  configured(): void;
  /** A PE has come or changed, or the IGP has. */
  peersChanged?(): void;
  /** This epoch of a PE has ended, or is out of reach. */
  parted?(pe: Pe): void;
  /** Takes over an overlay link that another PE has opened. */
  adopt?(link: Link, hello: Hello): void;
  stop(): void;
}
