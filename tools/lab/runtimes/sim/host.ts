import type { Cancel, Connection, ConnectOptions, Host, Listener, Log } from '../../../../daemon/host/host.js';
import { UNKNOWN_LINKS } from '../../../../daemon/host/links.js';
import { type Endpoint, isWildcard } from '../../../../protocol/endpoint.js';
import { Random } from '../../../base/random.js';
import { Clock } from './clock.js';
import { SimDatagrams } from './datagrams.js';
import { Processor, type WorkCosts } from './processor.js';
import { TimedConnection } from './timed-wire.js';
import { type Medium, SimConnection } from './wire.js';

const FIRST_EPHEMERAL_PORT = 32768;
/** Linux's largest send buffer by default. A smaller window would slow a table down on a long path. */
const TIMED_WINDOW_BYTES = 4 * 2 ** 20;
const silent = (): void => {};
export const SILENT_LOG: Log = { debug: silent, info: silent, warn: silent, error: silent };

/** Simulated hosts, and what lies between them. */
export class SimNetwork implements Medium {
  readonly clock = new Clock();
  readonly blocked = new Set<SimConnection>();
  readonly hosts = new Map<string, SimHost>();
  readonly random: Random;
  windowBytes: number;
  capacityMbps: Medium['capacityMbps'] = () => Infinity;
  split: Medium['split'];
  tap: Medium['tap'];
  keying: Host['keying'];

  constructor(
    seed: number,
    public delayMs: Medium['delayMs'] = () => 1,
    /** With this, each host has a processor, and bytes take time to send. */
    readonly costsAt?: (address: string) => Partial<WorkCosts>,
  ) {
    this.windowBytes = costsAt ? TIMED_WINDOW_BYTES : 256 * 1024;
    this.random = new Random(seed);
  }

  addHost(address: string, log: Log = SILENT_LOG): SimHost {
    const host = new SimHost(this, address, log);
    this.hosts.set(address, host);
    return host;
  }

  /** To be called when a path may have come back. */
  unblock(): void {
    for (const connection of this.blocked) connection.sendSoon();
    this.blocked.clear();
  }
}

export class SimHost implements Host {
  readonly connections = new Set<SimConnection>();
  readonly keptForwarding = [];
  readonly datagrams: SimDatagrams;
  readonly processor: Processor | undefined;
  readonly charge: Host['charge'];
  links = UNKNOWN_LINKS;
  swapsLabels = false;
  private readonly listeners = new Map<number, (connection: Connection) => void>();
  private initiated = 0;
  private dead = false;

  constructor(
    private readonly network: SimNetwork,
    readonly address: string,
    readonly log: Log,
  ) {
    this.processor = network.costsAt && new Processor(network.clock, network.costsAt(address));
    this.charge = this.processor?.charge;
    this.datagrams = new SimDatagrams(
      network,
      address,
      (other) => network.hosts.get(other)?.datagrams,
      !!this.processor,
    );
  }

  get keying(): Host['keying'] {
    return this.network.keying;
  }

  /** As when the power goes: no timer fires again, and nothing more is sent. */
  kill(): void {
    this.dead = true;
    this.processor?.stop();
    this.listeners.clear();
    this.datagrams.kill();
    for (const connection of this.connections) connection.reset(false);
  }

  fault(error: unknown): void {
    throw error;
  }

  now(): number {
    return (this.processor ?? this.network.clock).nowMs;
  }

  setTimer(ms: number, task: () => void): Cancel {
    const { processor } = this;
    const { clock } = this.network;
    if (!processor) return clock.after(ms, () => this.dead || task());
    let cancelled = false;
    const cancel = clock.at(processor.nowMs + ms, () => processor.run(() => cancelled || task()));
    return () => {
      cancelled = true;
      cancel();
    };
  }

  defer(task: () => void): void {
    if (this.processor) this.processor.run(task);
    else this.setTimer(0, task);
  }

  random(): number {
    return this.network.random.next();
  }

  async listen({ address, port }: Endpoint, accept: (connection: Connection) => void): Promise<Listener> {
    if (address !== this.address && !isWildcard(address)) throw new Error('this host has no such address');
    if (this.listeners.has(port)) throw new Error('another program listens there');
    this.listeners.set(port, accept);
    return { secure: silent, close: () => this.listeners.delete(port) };
  }

  /** Both ends have the connection after one round trip. */
  connect(remote: Endpoint, _: ConnectOptions, done: (result: Connection | Error) => void): Cancel {
    const { network } = this;
    const delayMs = (): number => network.delayMs(this.address, remote.address);
    return this.setTimer(Number.isFinite(delayMs()) ? 2 * delayMs() : 0, () => {
      const host = network.hosts.get(remote.address);
      const accept = host?.listeners.get(remote.port);
      if (!Number.isFinite(delayMs())) return done(new Error('the network is unreachable'));
      if (!host || !accept) return done(new Error('the connection was refused'));
      const local = { address: this.address, port: FIRST_EPHEMERAL_PORT + (this.initiated++ % FIRST_EPHEMERAL_PORT) };
      const connection = this.open(local, remote);
      connection.peer = host.open(remote, local);
      connection.peer.peer = connection;
      done(connection);
      accept(connection.peer);
    });
  }

  private open(local: Endpoint, remote: Endpoint): SimConnection {
    const { network, connections, processor } = this;
    if (!processor) return new SimConnection(network, local, remote, connections);
    return Object.assign(new TimedConnection(network, local, remote, connections), { processor });
  }
}
