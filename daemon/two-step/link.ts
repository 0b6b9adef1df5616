import type { Endpoint } from '../../protocol/endpoint.js';
import { encodeFrame, type Frame, FrameReader, TwoStepError } from '../../protocol/two-step/frames.js';
import type { Cancel, Connection, Host } from '../host.js';
import { Timer } from '../timer.js';

export interface LinkEvents {
  /** Throwing TwoStepError closes the link. */
  frame(frame: Frame): void;
  /** Not called after `close`. */
  closed(reason: string): void;
}

/** What all of one router's links share. */
export class Links {
  readonly open = new Set<Link>();
  framesSent = 0;
  bytesSent = 0;
  /** The address to dial from. */
  localAddress: string | undefined;

  constructor(readonly host: Host) {}
}

/** One TCP connection that carries frames. Frames that are sent while it is being dialled wait for it. */
export class Link {
  private connection: Connection | undefined;
  private cancelDial: Cancel | undefined;
  private waiting: Buffer[] = [];
  private readonly reader = new FrameReader();
  private readonly deadline: Timer;
  private closed = false;

  constructor(
    private readonly links: Links,
    public events: LinkEvents,
  ) {
    this.deadline = new Timer(links.host, () => this.fail('it has gone silent'));
  }

  dial(remote: Endpoint): this {
    const { host, localAddress } = this.links;
    const sameVersion = localAddress?.includes(':') === remote.address.includes(':');
    this.cancelDial = host.connect(remote, { localAddress: sameVersion ? localAddress : undefined }, (result) => {
      if (result instanceof Error) this.fail(result.message);
      else this.attach(result);
    });
    return this;
  }

  attach(connection: Connection): this {
    this.connection = connection;
    this.links.open.add(this);
    connection.attach({ data: (chunk) => this.receive(chunk), drained: () => {}, closed: (why) => this.fail(why) });
    for (const bytes of this.waiting.splice(0)) this.send(bytes);
    return this;
  }

  send(frame: Frame | Buffer): void {
    const bytes = Buffer.isBuffer(frame) ? frame : encodeFrame(frame);
    if (!this.connection) {
      this.waiting.push(bytes);
      return;
    }
    this.links.framesSent++;
    this.links.bytesSent += bytes.length;
    this.connection.write(bytes);
  }

  /** Fails the link unless this is called again in time. Without a time, it may stay silent for ever. */
  expectWithin(ms?: number): void {
    if (ms === undefined || this.closed) this.deadline.stop();
    else this.deadline.start(ms);
  }

  close(): void {
    this.closed = true;
    this.deadline.stop();
    this.cancelDial?.();
    this.connection?.close();
    this.connection = undefined;
    this.links.open.delete(this);
  }

  private fail(reason: string): void {
    if (this.closed) return;
    this.close();
    this.events.closed(reason);
  }

  private receive(chunk: Buffer): void {
    try {
      for (const frame of this.reader.push(chunk)) if (!this.closed) this.events.frame(frame);
    } catch (error) {
      if (!(error instanceof TwoStepError)) throw error;
      this.links.host.log.warn({ from: this.connection?.remote.address, why: error.message }, 'closed a Two-Step link');
      this.fail(error.message);
    }
  }
}
