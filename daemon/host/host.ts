/** All that a router needs from outside. A process hands it real sockets and time; the simulator hands it its own. */

import type { IpVersion } from '../../protocol/address.js';
import type { Endpoint } from '../../protocol/endpoint.js';
import type { Keying } from '../../protocol/two-step/authentication.js';
import type { Datagrams } from './datagrams.js';
import type { Links } from './links.js';

export type Cancel = () => void;

export interface ConnectionEvents {
  data(chunk: Buffer): void;
  /** It was congested, and is no longer. */
  drained(): void;
  /** The other end or the network has ended it. */
  closed(reason: string): void;
}

export interface Connection {
  readonly local: Endpoint;
  readonly remote: Endpoint;
  /** The VRF that an incoming connection arrived in, where the host can tell. */
  readonly vrf?: string;
  /** The link, if its addresses are link-local. */
  readonly interface?: string;
  /** Enough is waiting to be sent that more should be held back. */
  readonly congested: boolean;
  /** Written, and not yet taken by the network. */
  readonly waitingBytes: number;
  /** Taken by the network since it opened. */
  readonly flushedBytes: number;
  /** Must be called at once by whoever is given the connection, unless they close it. */
  attach(events: ConnectionEvents): void;
  /** The bytes must not change afterwards. */
  write(bytes: Buffer): void;
  /** Sends what was written, then closes. No event follows. */
  close(): void;
}

/** What protects the TCP connections with one peer, or with a range of them. */
export interface PeerSecurity {
  /** An address or a prefix. */
  readonly peer: string;
  /** For a CE. */
  readonly vrf?: string;
  /** RFC 2385. */
  readonly password?: string;
  /** The most hops that the peer may be away (RFC 5082). */
  readonly maxHops?: number;
}

export interface Listener {
  /** Replaces the peers' protections. Throws if the host cannot give them. */
  secure(peers: readonly PeerSecurity[]): void;
  close(): void;
}

export interface ListenOptions {
  /** TCP probes a connection that has been idle this long, for a protocol that has no keepalives of its own. */
  readonly keepAliveMs?: number;
}

export interface ConnectOptions {
  readonly localAddress?: string;
  readonly security?: PeerSecurity;
  /** The link, for a link-local address. */
  readonly interface?: string;
  /** The VRF to connect in, for a CE. */
  readonly vrf?: string;
}

type LogMethod = (fields: object, message: string) => void;
export type Log = Readonly<Record<'debug' | 'info' | 'warn' | 'error', LogMethod>>;

/** What a router counts for a simulation: routes received and sent, attribute sets received, messages either way, and FIB changes. */
export type Work = 'routeIn' | 'routeOut' | 'attributes' | 'message' | 'fib';

export interface Host {
  readonly log: Log;
  readonly links: Links;
  readonly datagrams: Datagrams;
  /** The IP versions for which packets are still forwarded by what the router's last run left behind. */
  readonly keptForwarding: readonly IpVersion[];
  /** The labels that are still swapped as its last run left them, each with the innermost that takes its place. */
  readonly keptSwaps?: ReadonlyMap<number, number | undefined>;
  /** It forwards by the labels that the router swaps, without a data plane: a simulation can. */
  readonly swapsLabels?: boolean;
  /** Only a simulation has this. It takes the place of HMAC and HKDF on Two-Step's connections. */
  readonly keying?: Keying;
  /** Takes an exception that the router has contained. A process logs it and goes on; a simulation ends with it. */
  fault(error: unknown): void;
  /** Milliseconds since 1970. It never goes back. */
  now(): number;
  /** Only a simulation with `timing` has this. It moves `now` ahead by the work's cost, so it is called before the work's effect. */
  readonly charge?: (work: Work, count: number) => void;
  setTimer(ms: number, task: () => void): Cancel;
  /** Runs a task soon, after waiting input has had its turn. */
  defer(task: () => void): void;
  /** From 0 up to 1. */
  random(): number;
  listen(endpoint: Endpoint, accept: (connection: Connection) => void, options?: ListenOptions): Promise<Listener>;
  /** Calls `done` later, once, unless cancelled. */
  connect(remote: Endpoint, options: ConnectOptions, done: (result: Connection | Error) => void): Cancel;
}
