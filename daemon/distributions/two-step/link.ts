/** One TCP connection that carries frames: its greeting, its authentication and its deadlines. */

import { randomBytes } from 'node:crypto';
import type { Endpoint } from '../../../protocol/endpoint.js';
import { messageOf } from '../../../protocol/errors.js';
import {
  agree,
  answerOpen,
  HMAC_KEYING,
  type Keying,
  type KeyRing,
  NONCE_BYTES,
  offerOpen,
  type Seal,
  type Secret,
} from '../../../protocol/two-step/authentication.js';
import {
  delimit,
  FRAME,
  type Frame,
  FrameReader,
  type Hello,
  MAX_FRAME_BYTES,
  type Open,
} from '../../../protocol/two-step/frames.js';
import { TwoStepError } from '../../../protocol/two-step/schema.js';
import type { Cancel, Connection, ConnectionEvents, Host } from '../../host/host.js';
import { Deadlines } from './deadlines.js';

/** Throwing TwoStepError from one of these closes the link. */
export interface LinkEvents {
  /** The other end has proved that it holds the secret, and has said who it is. Frames may now be sent. */
  greeted?(hello: Hello): void;
  frame?(frame: Frame): void;
  drained?(): void;
  /** Not called after `close`. */
  closed(reason: string): void;
}

const GREETING_MS = 10_000;
/** All that a stranger can make us hold. */
const MAX_GREETING_BYTES = 512;
const FAULTS_LOGGED_A_MINUTE = 10;

/** What all of one router's links share. */
export class Links implements KeyRing {
  readonly deadlines: Deadlines<Link>;
  readonly open = new Set<Link>();
  framesSent = 0;
  bytesSent = 0;
  /** Connections and records that were refused. */
  faults = 0;
  lastFault = '';
  /** The address to connect from. */
  localAddress: string | undefined;
  secrets: readonly Secret[] = [];
  self: Omit<Hello, 'overlay'> = { locator: '', epoch: 0, endpoint: '' };
  private logged = { sinceMs: 0, count: 0 };

  constructor(readonly host: Host) {
    this.deadlines = new Deadlines(host, (link) => link.fail('it has gone silent'));
  }

  get keying(): Keying {
    return this.host.keying ?? HMAC_KEYING;
  }

  /** A link that rests on a secret which has gone is ended, and its owner opens another. */
  setSecrets(secrets: readonly Secret[]): void {
    this.secrets = secrets;
    for (const link of [...this.open]) if (!link.restsOn(secrets)) link.fail('the secret has changed');
  }

  fault(from: string, why: string): void {
    const nowMs = this.host.now();
    this.faults++;
    this.lastFault = `${from}: ${why}`;
    if (nowMs - this.logged.sinceMs > 60_000) this.logged = { sinceMs: nowMs, count: 0 };
    if (this.logged.count++ < FAULTS_LOGGED_A_MINUTE) this.host.log.warn({ from, why }, 'refused by Two-Step');
  }
}

export class Link implements ConnectionEvents {
  private state: 'opening' | 'greeting' | 'ready' | 'closed' = 'opening';
  private connection: Connection | undefined;
  private cancelDial: Cancel | undefined;
  private initiated = false;
  /** Only the initiator has these. */
  private offer: Open | undefined;
  private overlay = false;
  private seal: Seal | undefined;
  private readonly reader = new FrameReader();

  constructor(
    private readonly links: Links,
    public events: LinkEvents,
  ) {
    this.reader.maxBytes = MAX_GREETING_BYTES;
    this.expectWithin(GREETING_MS);
  }

  get ready(): boolean {
    return this.state === 'ready';
  }

  get congested(): boolean {
    return this.connection?.congested ?? false;
  }

  connect(remote: Endpoint, purpose: 'overlay' | 'mappings'): this {
    const { host, localAddress } = this.links;
    const sameVersion = localAddress?.includes(':') === remote.address.includes(':');
    this.initiated = true;
    this.overlay = purpose === 'overlay';
    this.cancelDial = host.connect(remote, { localAddress: sameVersion ? localAddress : undefined }, (result) => {
      this.cancelDial = undefined;
      if (result instanceof Error) return this.fail(result.message);
      this.attach(result);
      this.offer = offerOpen(this.links, newNonce());
      this.send({ open: this.offer });
    });
    return this;
  }

  attach(connection: Connection): void {
    this.connection = connection;
    this.links.open.add(this);
    connection.attach(this);
  }

  data(chunk: Buffer): void {
    this.guard(() => {
      for (const frame of this.reader.push(chunk)) {
        this.links.host.charge?.('message', 1);
        if (this.state === 'opening') this.opened(frame);
        else if (this.state === 'greeting') this.greeted(frame);
        else this.events.frame?.(frame);
        if (this.state === 'closed') return;
      }
    });
  }

  drained(): void {
    this.events.drained?.();
  }

  closed(reason: string): void {
    this.fail(reason);
  }

  /** Takes a frame, or one that has been encoded already. */
  send(frame: Frame | Buffer): void {
    if (!this.connection) return;
    const body = Buffer.isBuffer(frame) ? frame : FRAME.encode(frame);
    const bytes = delimit(body, this.seal?.trailer(body));
    this.links.host.charge?.('message', 1);
    this.links.framesSent++;
    this.links.bytesSent += bytes.length;
    this.connection.write(bytes);
  }

  /** Fails the link unless this is called again in time. Without a time, it may stay silent for ever. */
  expectWithin(ms?: number): void {
    if (ms === undefined || this.state === 'closed') this.links.deadlines.stop(this);
    else this.links.deadlines.start(this, ms);
  }

  restsOn(secrets: readonly Secret[]): boolean {
    const { seal } = this;
    if (this.state === 'opening') return true;
    return seal ? secrets.some((secret) => secret.equals(seal.secret)) : secrets.length === 0;
  }

  close(): void {
    this.state = 'closed';
    this.links.deadlines.stop(this);
    this.cancelDial?.();
    this.connection?.close();
    this.connection = undefined;
    this.links.open.delete(this);
  }

  /** Closes it and tells its owner. */
  fail(reason: string): void {
    if (this.state === 'closed') return;
    this.close();
    this.events.closed(reason);
  }

  /** Runs work that the other end has caused, and fails the link if that end is at fault. */
  guard(work: () => void): void {
    const from = this.connection?.remote.address ?? '';
    try {
      work();
    } catch (error) {
      if (error instanceof TwoStepError) this.links.fault(from, error.message);
      else this.links.host.fault(error);
      this.fail(messageOf(error));
    }
  }

  private opened({ open }: Frame): void {
    const { offer, links } = this;
    if (!open) throw new TwoStepError('the first frame is not an Open');
    const answer = offer ? open : answerOpen(links, newNonce(), open);
    // Even a refusal is answered, so that both ends can tell their operators why.
    if (!offer) this.send({ open: answer });
    this.seal = agree(links, offer ?? open, answer, this.initiated);
    this.reader.verifier = this.seal;
    this.offer = undefined;
    this.state = 'greeting';
    if (!offer) this.sendHello();
  }

  private greeted({ hello }: Frame): void {
    if (!hello) throw new TwoStepError('the second frame is not a Hello');
    if (hello.locator === this.links.self.locator) throw new TwoStepError(`it has our locator, ${hello.locator}`);
    if (this.initiated) this.sendHello();
    this.state = 'ready';
    this.reader.maxBytes = MAX_FRAME_BYTES;
    this.links.deadlines.stop(this);
    this.events.greeted?.(hello);
  }

  private sendHello(): void {
    this.send({ hello: { ...this.links.self, overlay: this.overlay } });
  }
}

/** Drawn many at a time, since each call into the library is slow. */
let unusedRandom = Buffer.alloc(0);

/** Not from the host, whose random numbers can be foreseen. Its value has no effect on the course of a simulation. */
function newNonce(): Buffer {
  if (unusedRandom.length === 0) unusedRandom = randomBytes(64 * NONCE_BYTES);
  const nonce = unusedRandom.subarray(0, NONCE_BYTES);
  unusedRandom = unusedRandom.subarray(NONCE_BYTES);
  return nonce;
}
