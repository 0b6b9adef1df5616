/** Simulated TCP: ordered bytes after a delay, a window that fills, and nothing at all while there is no path. */
import type { Connection, ConnectionEvents } from '../../../../daemon/host/host.js';
import type { Endpoint } from '../../../../protocol/endpoint.js';
import type { Clock } from './clock.js';

export interface Medium {
  readonly clock: Clock;
  /** Between two addresses. Infinity if there is no path. */
  delayMs(from: string, to: string): number;
  /** The least on that path. */
  capacityMbps(from: string, to: string): number;
  /** How much may be on its way before a connection is congested. */
  readonly windowBytes: number;
  /** Connections whose bytes wait for a path. */
  readonly blocked: Set<SimConnection>;
  /** The pieces in which some bytes arrive. */
  split?(bytes: Buffer): Buffer[];
  /** Sees all bytes as they arrive, and undefined when a connection is closed. */
  tap?(from: SimConnection, bytes: Buffer | undefined): void;
}

/** An update group writes the same bytes to all its members, so they are copied only for those who need them in one piece. */
export const joined = (parts: readonly Buffer[]): Buffer => (parts.length === 1 ? parts[0] : Buffer.concat(parts));

export class SimConnection implements Connection {
  peer!: SimConnection;
  closed = false;
  /** Here, bytes wait until they have arrived. */
  waitingBytes = 0;
  flushedBytes = 0;
  private events: ConnectionEvents | undefined;
  private unsent: Buffer[] = [];
  protected lastArrivalMs = 0;
  protected scheduled = false;
  protected finished = false;

  constructor(
    protected readonly medium: Medium,
    readonly local: Endpoint,
    readonly remote: Endpoint,
    /** The open connections of its router. */
    private readonly open: Set<SimConnection>,
  ) {
    open.add(this);
  }

  get congested(): boolean {
    return this.waitingBytes >= this.medium.windowBytes;
  }

  attach(events: ConnectionEvents): void {
    this.events = events;
  }

  write(bytes: Buffer): void {
    if (this.closed || bytes.length === 0) return;
    this.unsent.push(bytes);
    this.waitingBytes += bytes.length;
    this.sendSoon();
  }

  close(): void {
    if (this.closed) return;
    this.closed = true;
    this.events = undefined;
    this.open.delete(this);
    this.sendSoon();
  }

  /** Ends it at once, losing what was not yet sent. With `tell`, this end's router hears of it too. */
  reset(tell: boolean): void {
    const { events } = this;
    this.unsent = [];
    this.close();
    if (tell) events?.closed('the connection was reset');
  }

  sendSoon(): void {
    if (this.scheduled) return;
    this.scheduled = true;
    this.medium.clock.after(0, () => this.send());
  }

  protected send(): void {
    const { medium } = this;
    const delayMs = medium.delayMs(this.local.address, this.remote.address);
    this.scheduled = false;
    if (delayMs === Number.POSITIVE_INFINITY) {
      medium.blocked.add(this);
      return;
    }
    const parts = this.unsent.splice(0);
    const last = this.closed && !this.finished;
    this.finished = this.closed;
    this.lastArrivalMs = Math.max(this.lastArrivalMs, medium.clock.nowMs + delayMs);
    medium.clock.at(this.lastArrivalMs, () => this.arrive(parts, last));
  }

  /** Hands bytes that this end has sent to the peer's router. */
  protected deliver(parts: readonly Buffer[]): void {
    const { congested, medium } = this;
    const size = parts.reduce((sum, { length }) => sum + length, 0);
    if (size > 0) for (const piece of medium.split?.(joined(parts)) ?? parts) this.peer.events?.data(piece);
    this.waitingBytes -= size;
    this.flushedBytes += size;
    if (congested && !this.congested) this.drained();
  }

  protected deliverClose(): void {
    const { events } = this.peer;
    this.peer.close();
    events?.closed('the peer closed the connection');
  }

  protected drained(): void {
    this.events?.drained();
  }

  private arrive(parts: readonly Buffer[], last: boolean): void {
    if (parts.length > 0) this.medium.tap?.(this, joined(parts));
    this.deliver(parts);
    if (!last) return;
    this.medium.tap?.(this, undefined);
    this.deliverClose();
  }
}
