/** Real sockets and real time. */
import { connect, createServer, type Socket } from 'node:net';
import { formatAddress, parseAddress, unmapped } from '../protocol/address.js';
import type { Endpoint } from '../protocol/endpoint.js';
import type { Cancel, Connection, ConnectionEvents, DialOptions, Host, Listener, Log } from './host.js';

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
    const server = createServer((socket) => accept(new SocketConnection(socket)));
    await new Promise<void>((resolve, reject) => {
      server.once('error', reject).listen({ host: address, port, backlog: 4096 }, resolve);
    });
    server.on('error', (error) => this.log.warn({ error: error.message }, 'a connection could not be accepted'));
    return { secure: () => {}, close: () => server.close() };
  }

  connect(remote: Endpoint, { localAddress }: DialOptions, done: (result: Connection | Error) => void): Cancel {
    const socket = connect({ host: remote.address, port: remote.port, localAddress, timeout: CONNECT_TIMEOUT_MS });
    let waiting = true;
    const finish = (result: () => Connection | Error): void => {
      if (!waiting) return;
      waiting = false;
      done(result());
    };
    socket.once('timeout', () => socket.destroy(new Error('the connection timed out')));
    socket.on('error', (error) => finish(() => error));
    socket.once('connect', () => finish(() => new SocketConnection(socket.setTimeout(0))));
    return () => {
      if (waiting) socket.destroy();
      waiting = false;
    };
  }
}
