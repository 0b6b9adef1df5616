/** Real sockets and real time. */

import { connect, createServer, type Socket } from 'node:net';
import { formatAddress, type IpVersion, parseAddress, unmapped } from '../../protocol/address.js';
import type { Endpoint } from '../../protocol/endpoint.js';
import { messageOf } from '../../protocol/errors.js';
import { PrefixMap } from '../../protocol/prefix-map.js';
import { GLOBAL_VRF } from '../../rib/vrf/vrf-settings.js';
import type {
  Cancel,
  Connection,
  ConnectionEvents,
  ConnectOptions,
  Host,
  Listener,
  ListenOptions,
  Log,
  PeerSecurity,
} from './host.js';
import { InputTurns } from './input-turns.js';
import { type Links, UNKNOWN_LINKS } from './links.js';
import { ListenerKeys } from './listener-keys.js';
import { NodeDatagrams } from './node-datagrams.js';
import { PluginError } from './plugin-files.js';
import {
  cameFarther,
  flushedBytes,
  getMark,
  keepFirstPackets,
  peerRange,
  setHops,
  setMark,
  setPassword,
  type VrfOption,
} from './socket-options.js';

const CONGESTED_BYTES = 256 * 1024;
/** How long a closing socket may take to send its last words. */
const LINGER_MS = 1000;
const CONNECT_TIMEOUT_MS = 10_000;
/** Node's timers fire at once beyond this. */
const LONGEST_TIMER_MS = 2 ** 31 - 1;

const { timeOrigin } = performance;

/** A process has one event loop, however many hosts it has. */
const turns = new InputTurns();

/** How the data plane keeps each VRF's connections apart. */
export interface VrfMarks {
  readonly option: VrfOption;
  /** Undefined until the kernel is ready for the VRF. */
  markOf(vrf: string): number | undefined;
  vrfOf(mark: number): string;
}

/** For the time before the data plane is there: a connection could reach another VRF's CE at the same address. */
export const NO_VRF_READY: VrfMarks = { option: 'mark', markOf: () => undefined, vrfOf: () => GLOBAL_VRF };

function endpointOf(address = '0.0.0.0', port = 0): Endpoint {
  return { address: formatAddress(unmapped(parseAddress(address.replace(/%.*/, '')))), port };
}

class SocketConnection implements Connection {
  readonly local: Endpoint;
  readonly remote: Endpoint;
  readonly interface: string | undefined;
  private events: ConnectionEvents | undefined;

  constructor(
    private readonly socket: Socket,
    readonly vrf?: string,
  ) {
    this.local = endpointOf(socket.localAddress, socket.localPort);
    this.remote = endpointOf(socket.remoteAddress, socket.remotePort);
    this.interface = socket.remoteAddress?.split('%')[1];
    let reason = 'the peer closed the connection';
    socket.setNoDelay(true);
    socket.on('error', (error) => {
      reason = error.message;
    });
    socket.on('close', () => this.events?.closed(reason));
    socket.on('drain', () => this.events?.drained());
    turns.read(socket, (chunk) => this.events?.data(chunk));
  }

  get congested(): boolean {
    return this.socket.writableLength >= CONGESTED_BYTES;
  }

  get waitingBytes(): number {
    return this.socket.writableLength;
  }

  get flushedBytes(): number {
    return flushedBytes(this.socket);
  }

  attach(events: ConnectionEvents): void {
    this.events = events;
  }

  write(bytes: Buffer): void {
    const { socket } = this;
    if (!socket.writable) return;
    if (socket.writableCorked === 0) {
      socket.cork();
      process.nextTick(() => socket.uncork());
    }
    socket.write(bytes);
  }

  close(): void {
    this.events = undefined;
    if (this.socket.destroyed) return;
    this.socket.end();
    const timer = setTimeout(() => this.socket.destroy(), LINGER_MS);
    this.socket.once('close', () => clearTimeout(timer));
  }
}

export class NodeHost implements Host {
  readonly random = Math.random;
  readonly datagrams: NodeDatagrams;
  /** The open connections that carry a VRF's mark. */
  private readonly marked = new Map<Socket, { readonly vrf: string; mark: number }>();

  private readonly keys = new Set<ListenerKeys>();

  /** Without `marks`, all VRFs share the host's one network. */
  constructor(
    readonly log: Log,
    readonly links: Links = UNKNOWN_LINKS,
    public marks?: VrfMarks,
    readonly keptForwarding: readonly IpVersion[] = [],
    readonly keptSwaps?: Host['keptSwaps'],
  ) {
    this.datagrams = new NodeDatagrams(log, (vrf) => this.deviceOf(vrf));
  }

  fault(error: unknown): void {
    if (error instanceof PluginError) this.log.error({ error: error.message }, 'a plugin has failed');
    else this.log.error({ error: error instanceof Error ? error.stack : String(error) }, 'internal error');
  }

  /** A VRF's connections must follow when its mark changes, as it does with its label or its device. */
  refreshMarks(): void {
    for (const [socket, entry] of this.marked) {
      const mark = this.marks?.markOf(entry.vrf) ?? entry.mark;
      if (this.marks && mark !== entry.mark && !socket.destroyed) setMark(socket, this.marks.option, mark);
      entry.mark = mark;
    }
    for (const keys of this.keys) keys.set();
    this.datagrams.refreshDevices();
  }

  now(): number {
    return timeOrigin + performance.now();
  }

  setTimer(ms: number, task: () => void): Cancel {
    const timer = setTimeout(task, Math.min(ms, LONGEST_TIMER_MS)).unref();
    return () => clearTimeout(timer);
  }

  defer(task: () => void): void {
    setImmediate(task);
  }

  async listen(
    { address, port }: Endpoint,
    accept: (connection: Connection) => void,
    { keepAliveMs }: ListenOptions = {},
  ): Promise<Listener> {
    const ipv6 = address.includes(':');
    let secured = new PrefixMap<PeerSecurity>();
    const server = createServer((socket) => {
      const connection = new SocketConnection(socket, this.vrfOf(socket));
      const maxHops = secured.match(parseAddress(connection.remote.address))?.maxHops;
      if (maxHops !== undefined && cameFarther(socket, maxHops)) {
        this.log.debug({ from: connection.remote.address }, 'refused a connection: its TTL is too low');
        socket.destroy();
        return;
      }
      if (maxHops !== undefined) setHops(socket, ipv6, maxHops);
      if (keepAliveMs) socket.setKeepAlive(true, keepAliveMs);
      this.track(socket, connection.vrf);
      accept(connection);
    });
    await new Promise<void>((resolve, reject) => {
      server.once('error', reject).listen({ host: address, port, backlog: 4096 }, resolve);
    });
    server.on('error', (error) => this.log.warn({ error: error.message }, 'a connection could not be accepted'));
    const keys = new ListenerKeys(server, ipv6, (vrf) => (vrf && this.deviceOf(vrf)) || 0);
    this.keys.add(keys);
    const secure = (peers: readonly PeerSecurity[]): void => {
      keys.set(peers);
      secured = new PrefixMap();
      for (const peer of peers) {
        if (peer.maxHops) setHops(server, ipv6);
        if (peer.maxHops) keepFirstPackets(server);
        secured.set(peerRange(peer), peer);
      }
    };
    const close = (): void => {
      this.keys.delete(keys);
      server.close();
    };
    return { secure, close };
  }

  connect(remote: Endpoint, options: ConnectOptions, done: (result: Connection | Error) => void): Cancel {
    const { security } = options;
    const vrf = this.marks && options.vrf;
    const mark = vrf ? this.marks?.markOf(vrf) : 0;
    if (mark === undefined) return this.setTimer(0, () => done(new Error(`the kernel is not ready for ${vrf}`)));
    const ipv6 = remote.address.includes(':');
    const wildcard = ipv6 ? '::' : '0.0.0.0';
    // Binding makes the kernel's socket, so that options can be set on it before the first packet leaves.
    const localAddress = options.localAddress ?? (security || mark ? wildcard : undefined);
    const host = options.interface ? `${remote.address}%${options.interface}` : remote.address;
    const socket = connect({ host, port: remote.port, localAddress, timeout: CONNECT_TIMEOUT_MS });
    let waiting = true;
    let secured = !security && !mark;
    const finish = (result: Connection | Error): void => {
      if (!waiting) return;
      waiting = false;
      if (result instanceof Error) socket.destroy();
      done(result);
    };
    this.track(socket, vrf);
    socket.once('connectionAttempt', () => {
      try {
        if (mark && this.marks) setMark(socket, this.marks.option, mark);
        if (security?.password) setPassword(socket, ipv6, security);
        if (security?.maxHops) setHops(socket, ipv6, security.maxHops);
        secured = true;
      } catch (error) {
        process.nextTick(finish, error);
      }
    });
    socket.once('timeout', () => finish(new Error('the connection timed out')));
    socket.on('error', finish);
    socket.once('connect', () => {
      finish(
        secured
          ? new SocketConnection(socket.setTimeout(0))
          : new Error('passwords, TTL security and VRFs need Node 20.12'),
      );
    });
    return () => {
      if (waiting) socket.destroy();
      waiting = false;
    };
  }

  /** The index of a VRF's device, where the data plane has such devices. */
  private deviceOf(vrf: string): number | undefined {
    return this.marks?.option === 'device' ? this.marks.markOf(vrf) : undefined;
  }

  private track(socket: Socket, vrf: string | undefined): void {
    const mark = vrf && this.marks?.markOf(vrf);
    if (!vrf || !mark) return;
    this.marked.set(socket, { vrf, mark });
    socket.once('close', () => this.marked.delete(socket));
  }

  private vrfOf(socket: Socket): string | undefined {
    try {
      return this.marks?.vrfOf(getMark(socket, this.marks.option));
    } catch (error) {
      this.log.warn({ why: messageOf(error) }, "a connection's VRF is unknown, so it counts as the global table's");
      return GLOBAL_VRF;
    }
  }
}
