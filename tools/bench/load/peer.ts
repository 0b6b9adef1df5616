/** A BGP peer of the daemon under test, which counts the routes that it is sent. */
import { connect, type Socket } from 'node:net';
import { setTimeout } from 'node:timers/promises';
import type { Connection } from '../../../daemon/host/host.js';
import { FAMILIES, type Family } from '../../../protocol/bgp/families/families.js';
import { KEEPALIVE, MessageType } from '../../../protocol/bgp/message.js';
import { encodeOpen, type Open, plainOpen } from '../../../protocol/bgp/open.js';
import { encodeEndOfRib } from '../../../protocol/bgp/update-encoder.js';
import type { Endpoint } from '../../../protocol/endpoint.js';
import { LabError } from '../../base/errors.js';
import { GeneratedTable } from './table.js';

const CONNECT_MS = 30_000;
export const HOLD_SECONDS = 900;
/** Every socket reads into this. */
const input = Buffer.alloc(65_536);

export function clientAddress(peer: number): string {
  return `127.0.${1 + (peer >> 7)}.${1 + (peer & 127)}`;
}

export abstract class LoadPeer {
  /** The routes that it holds as they should be. */
  count = 0;
  /** Why the run is void. */
  fault: string | undefined;
  /** Called after each chunk of input, and when the session ends. */
  changed = (): void => {};
  private readonly ours: Open;
  private socket: Socket | undefined;
  private simulated: Connection | undefined;
  private rest: Buffer = Buffer.alloc(0);
  private keepalives: NodeJS.Timeout | undefined;
  private up = false;
  private closed = false;

  constructor(
    readonly peer: number,
    as: number,
    families: Family[],
    holdTime = HOLD_SECONDS,
  ) {
    this.ours = { ...plainOpen(as, holdTime, GeneratedTable.nextHop(peer)), families, fourByteAs: true, refresh: true };
  }

  /** Tries until the daemon has started and takes the session. */
  async open(daemon: Endpoint): Promise<void> {
    const { holdTime, families } = this.ours;
    for (const deadline = Date.now() + CONNECT_MS; !this.up; await setTimeout(this.up ? 0 : 100)) {
      if (this.closed) return;
      if (Date.now() > deadline) throw new LabError(`the daemon takes no session from ${clientAddress(this.peer)}`);
      const socket = connect({
        host: daemon.address,
        port: daemon.port,
        localAddress: clientAddress(this.peer),
        noDelay: true,
        onread: { buffer: input, callback: (size) => this.receive(input.subarray(0, size)) },
      });
      this.socket = socket;
      this.rest = Buffer.alloc(0);
      socket.on('error', () => {});
      socket.write(encodeOpen(this.ours));
      await new Promise<void>((resolve) => {
        this.changed = () => this.up && resolve();
        socket.on('close', () => {
          if (this.up) this.fault ??= 'a session dropped';
          this.changed();
          resolve();
        });
      });
    }
    this.keepalives = setInterval(() => this.send(KEEPALIVE), (1000 * holdTime) / 3);
    if (families.includes(FAMILIES.rtc)) this.send(encodeEndOfRib(FAMILIES.rtc));
  }

  /** In the simulator, for a run that ends within the hold time. */
  openOn(connection: Connection): void {
    this.simulated = connection;
    const closed = (): void => {
      this.fault ??= 'a session dropped';
    };
    connection.attach({ data: (chunk) => this.receive(chunk), drained: () => {}, closed });
    this.send(encodeOpen(this.ours));
  }

  send(bytes: Buffer): void {
    (this.simulated ?? this.socket)?.write(bytes);
  }

  stall(): void {
    this.socket?.pause();
  }

  close(): void {
    this.closed = true;
    clearInterval(this.keepalives);
    this.socket?.destroy();
  }

  /** It should read only as much as its check needs: the generator shares the machine with the daemon. `view` is of `data`. */
  protected abstract readUpdate(data: Buffer, view: DataView, start: number, end: number): void;

  private receive(chunk: Buffer): boolean {
    const data = this.rest.length > 0 ? Buffer.concat([this.rest, chunk]) : chunk;
    const view = new DataView(data.buffer, data.byteOffset, data.length);
    let at = 0;
    while (at + 19 <= data.length) {
      const end = at + Math.max((data[at + 16] << 8) | data[at + 17], 19);
      if (end > data.length) break;
      if (data[at + 18] === MessageType.update) this.readUpdate(data, view, at + 19, end);
      else if (data[at + 18] === MessageType.open) this.send(KEEPALIVE);
      else if (data[at + 18] === MessageType.keepalive) this.up = true;
      at = end;
    }
    this.rest = Buffer.from(data.subarray(at));
    this.changed();
    return true;
  }
}

/** Starts something, and returns the seconds until every client holds that many routes. */
export function timeUntil(
  clients: readonly LoadPeer[],
  count: number,
  limitS: number,
  begin: () => void,
): Promise<number> {
  const startMs = performance.now();
  return new Promise((resolve, reject) => {
    const fail = (why: string): void => reject(new LabError(why));
    const limit = globalThis.setTimeout(() => fail(`not finished within ${limitS} s`), 1000 * limitS).unref();
    const check = (): void => {
      const fault = clients.find((client) => client.fault)?.fault;
      if (!fault && clients.some((client) => client.count !== count)) return;
      clearTimeout(limit);
      if (fault) fail(fault);
      else resolve((performance.now() - startMs) / 1000);
    };
    for (const client of clients) client.changed = check;
    begin();
    check();
  });
}
