/**
 * Sends numbered UDP probes from sites, and notes those that arrive. It answers each line of JSON with one, in order.
 * Given a port and a site's number, it runs in that site. Given only a port it serves many from outside, which costs far
 * less: a socket stays in the namespace that it was made in, so a copy of this program makes each site's, and hands them over.
 */
import { spawn } from 'node:child_process';
import { createSocket, type Socket } from 'node:dgram';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { setImmediate, setTimeout } from 'node:timers/promises';

export interface AgentRequest {
  readonly site: number;
  /** With the first request for a site that the agent is not in: the command that runs an agent there. */
  readonly enter?: readonly string[];
  /** One probe to each. */
  readonly send?: readonly string[];
  /** Probes to each in turn, until the next request that does not say `goOn`. */
  readonly stream?: readonly string[];
  readonly goOn?: boolean;
  readonly firstId?: number;
  readonly collect?: boolean;
}

export interface AgentReply {
  /** When each probe of the stream that this request ended was sent. */
  readonly sentMs: number[];
  /** Sender and id of each probe since the last collection. */
  readonly arrived: [number, number][];
}

/** For IPv4, and for IPv6 if the site has it. */
type Sockets = readonly Socket[];

const STREAM_TICK_MS = 10;
const LONGEST_TICK_MS = 50;
const PROBES_A_TICK = 2;
/** As many as Node.js reads from a socket in one turn of its event loop. */
const BURST = 32;

const [port, own] = process.argv.slice(2).map(Number);

async function openSockets(port: number): Promise<Sockets> {
  const open = async (type: 'udp4' | 'udp6'): Promise<Socket> => {
    const socket = createSocket({ type, ipv6Only: type === 'udp6', recvBufferSize: 2 ** 22 });
    await once(socket.bind(port), 'listening');
    return socket;
  };
  return [await open('udp4'), await open('udp6').catch(() => [])].flat();
}

async function handOver(sockets: Sockets): Promise<never> {
  for (const socket of sockets) process.send?.(sockets.length, socket);
  await once(process, 'disconnect');
  process.exit();
}

function fetchSockets([program, ...args]: readonly string[]): Promise<Sockets> {
  const child = spawn(program, args, { stdio: ['ignore', 'ignore', 'inherit', 'ipc'] });
  const sockets: Socket[] = [];
  return new Promise((resolve, reject) => {
    child.on('message', (count, socket) => sockets.push(socket as Socket) === count && child.disconnect());
    child.on('exit', (status) => (status === 0 ? resolve(sockets) : reject(new Error('a site could not be entered'))));
  });
}

const streams = new Map<Site, () => void>();
let ticking = false;

/** Where the machine is short of time, the streams slow down, and leave most of it to the routers. */
async function tick(): Promise<void> {
  ticking = true;
  while (streams.size > 0) {
    const startMs = performance.now();
    for (const send of streams.values()) send();
    await setImmediate();
    const tookMs = performance.now() - startMs;
    await setTimeout(Math.min(Math.max(STREAM_TICK_MS - tookMs, 4 * tookMs), LONGEST_TICK_MS));
  }
  ticking = false;
}

let lastTurn = Promise.resolve();

/** One burst to a turn of the event loop, whatever site sends it: they may all be bound for one socket. */
function ownTurn(): Promise<void> {
  lastTurn = lastTurn.then(() => setImmediate());
  return lastTurn;
}

class Site {
  private arrived: AgentReply['arrived'] = [];
  private sentMs: number[] = [];

  constructor(
    private readonly number: number,
    private readonly sockets: Sockets,
  ) {
    for (const socket of sockets) {
      socket.on('message', (bytes) => {
        if (bytes.length === 8) this.arrived.push([bytes.readUInt32BE(0), bytes.readUInt32BE(4)]);
      });
    }
  }

  async answer({ send = [], stream = [], goOn, firstId = 0, collect }: AgentRequest): Promise<AgentReply> {
    if (!goOn) streams.delete(this);
    // What the kernel already holds for the sockets is read first: it comes a few packets at a time.
    for (let count = -1; collect && !goOn && count < this.arrived.length; await setTimeout(1)) {
      count = this.arrived.length;
      await setImmediate();
    }
    const reply = { sentMs: goOn ? [] : this.sentMs, arrived: collect ? this.arrived : [] };
    if (!goOn) this.sentMs = [];
    if (collect) this.arrived = [];
    for (const [at, address] of send.entries()) {
      if (at % BURST === 0) await ownTurn();
      this.probe(address, firstId + at);
      if (at % BURST === BURST - 1) await setTimeout(2);
    }
    if (stream.length > 0) {
      streams.set(this, () => this.goOn(stream, firstId));
      if (!ticking) void tick();
    }
    await setTimeout(1);
    return reply;
  }

  private goOn(addresses: readonly string[], firstId: number): void {
    const { sentMs } = this;
    for (let count = 0; count < Math.min(PROBES_A_TICK, addresses.length); count++) {
      this.probe(addresses[sentMs.length % addresses.length], firstId + sentMs.length);
      sentMs.push(Math.round(performance.now()));
    }
  }

  private probe(address: string, id: number): void {
    const bytes = Buffer.allocUnsafe(8);
    bytes.writeUInt32BE(this.number, 0);
    bytes.writeUInt32BE(id, 4);
    // One that cannot be sent is one that does not arrive.
    this.sockets[address.includes(':') ? 1 : 0]?.send(bytes, port, address, () => {});
  }
}

if (process.send) await handOver(await openSockets(port));

/** Each site, once it has answered all that it was asked. */
const sites = new Map<number, Promise<Site>>();
let printed = Promise.resolve();
for await (const line of createInterface(process.stdin)) {
  const request: AgentRequest = JSON.parse(line);
  const number = own ?? request.site;
  const { enter } = request;
  const site =
    sites.get(number) ?? (enter ? fetchSockets(enter) : openSockets(port)).then((its) => new Site(number, its));
  const reply = site.then((one) => one.answer(request));
  sites.set(
    number,
    reply.then(() => site),
  );
  printed = printed.then(async () => console.log(JSON.stringify(await reply)));
}
process.exit();
