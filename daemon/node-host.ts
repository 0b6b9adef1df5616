/** Real sockets and real time. */
import { connect, createServer, type Socket } from 'node:net';
import { formatAddress, parseAddress, unmapped } from '../protocol/address.js';
import type { Endpoint } from '../protocol/endpoint.js';
import { PrefixMap } from '../protocol/prefix-map.js';
import type { Cancel, Connection, ConnectionEvents, DialOptions, Host, Listener, Log, PeerSecurity } from './host.js';
import { peerRange, setHops, setPassword } from './socket-options.js';

const CONGESTED_BYTES = 256 * 1024;
/** How long a closing socket may take to send its last words. */
const LINGER_MS = 1000;
const CONNECT_TIMEOUT_MS = 10_000;
/** Node's timers fire at once beyond this. */
const LONGEST_TIMER_MS = 2 ** 31 - 1;

function endpointOf(address = '0.0.0.0', port = 0): Endpoint {
  return { address: formatAddress(unmapped(parseAddress(address.replace(/%.*/, '')))), port };
}

class SocketConnection implements Connection {
  readonly local: Endpoint;
  readonly remote: Endpoint;
  private events: ConnectionEvents | undefined;

  constructor(private readonly socket: Socket) {
    this.local = endpointOf(socket.localAddress, socket.localPort);
    this.remote = endpointOf(socket.remoteAddress, socket.remotePort);
    let reason = 'the peer closed the connection';
    socket.setNoDelay(true);
    socket.on('error', (error) => {
      reason = error.message;
    });
    socket.on('close', () => this.events?.closed(reason));
    socket.on('drain', () => this.events?.drained());
    socket.on('data', (chunk) => {
      this.events?.data(chunk);
      // Node would read up to 2 MiB from one socket before it served any other, or a timer.
      if (chunk.length < 16384) return;
      socket.pause();
      setImmediate(() => socket.resume());
    });
  }

  get congested(): boolean {
    return this.socket.writableLength >= CONGESTED_BYTES;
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

  constructor(readonly log: Log) {}

  now(): number {
    return performance.timeOrigin + performance.now();
  }

  setTimer(ms: number, task: () => void): Cancel {
    const timer = setTimeout(task, Math.min(ms, LONGEST_TIMER_MS)).unref();
    return () => clearTimeout(timer);
  }

  defer(task: () => void): void {
    setImmediate(task);
  }

  async listen({ address, port }: Endpoint, accept: (connection: Connection) => void): Promise<Listener> {
    const ipv6 = address.includes(':');
    let secured = new PrefixMap<PeerSecurity>();
    const server = createServer((socket) => {
      const connection = new SocketConnection(socket);
      const maxHops = secured.match(parseAddress(connection.remote.address))?.maxHops;
      if (maxHops !== undefined) setHops(socket, ipv6, maxHops);
      accept(connection);
    });
    await new Promise<void>((resolve, reject) => {
      server.once('error', reject).listen({ host: address, port, backlog: 4096 }, resolve);
    });
    server.on('error', (error) => this.log.warn({ error: error.message }, 'a connection could not be accepted'));
    const secure = (peers: readonly PeerSecurity[]): void => {
      const old = [...secured.values()];
      secured = new PrefixMap();
      for (const peer of peers) {
        if (peer.password) setPassword(server, ipv6, peer);
        if (peer.maxHops) setHops(server, ipv6);
        secured.set(peerRange(peer), peer);
      }
      for (const peer of old) {
        if (peer.password && !secured.get(peerRange(peer))?.password) setPassword(server, ipv6, { peer: peer.peer });
      }
    };
    return { secure, close: () => server.close() };
  }

  connect(remote: Endpoint, options: DialOptions, done: (result: Connection | Error) => void): Cancel {
    const { security } = options;
    const ipv6 = remote.address.includes(':');
    // Binding makes the kernel's socket, so that options can be set on it before the first packet leaves.
    const localAddress = options.localAddress ?? (security && (ipv6 ? '::' : '0.0.0.0'));
    const socket = connect({ host: remote.address, port: remote.port, localAddress, timeout: CONNECT_TIMEOUT_MS });
    let waiting = true;
    let secured = !security;
    const finish = (result: Connection | Error): void => {
      if (!waiting) return;
      waiting = false;
      if (result instanceof Error) socket.destroy();
      done(result);
    };
    socket.once('connectionAttempt', () => {
      try {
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
        secured ? new SocketConnection(socket.setTimeout(0)) : new Error('passwords and TTL security need Node 20.12'),
      );
    });
    return () => {
      if (waiting) socket.destroy();
      waiting = false;
    };
  }
}
