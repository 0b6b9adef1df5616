/** The connections that other PEs have opened: until they say who they are, and then while they bring mappings. */
import type { Batch, Hello } from '../../../protocol/two-step/frames.js';
import { TwoStepError } from '../../../protocol/two-step/schema.js';
import type { TwoStepConfig } from '../../config/two-step-schema.js';
import type { Connection } from '../../host/host.js';
import { Link, type Links } from './link.js';
import type { Peer } from './peer.js';
import type { Pe } from './topology.js';
import type { Tracker } from './tracker.js';

export interface CallersOwner {
  readonly links: Links;
  readonly config: TwoStepConfig;
  readonly tracker: Tracker;
  readonly live: ReadonlyMap<string, Peer>;
}

interface Caller {
  readonly hello: Hello;
  served: boolean;
}

/** Beyond this the oldest goes, so that connections which say nothing cannot keep a PE out. */
const MAX_STRANGERS = 1024;
/** The sender closes an idle connection. This only clears away one whose sender has died. */
const ABANDONED_MS = 120_000;

export class Callers {
  private readonly strangers = new Set<Link>();
  /** The one that has been idle for longest comes first. */
  private readonly callers = new Map<Link, Caller>();
  /** Batches that have outrun their PE's record, and wait for that. */
  private readonly waiting = new Map<Link, Batch>();

  constructor(private readonly owner: CallersOwner) {}

  get locators(): Set<string> {
    return new Set([...this.callers.values()].map(({ hello }) => hello.locator));
  }

  accept(connection: Connection): void {
    const { strangers } = this;
    if (strangers.size >= MAX_STRANGERS) strangers.values().next().value?.fail('there are too many strangers');
    const link: Link = new Link(this.owner.links, {
      closed: () => strangers.delete(link),
      greeted: (hello) => {
        const { tracker } = this.owner;
        strangers.delete(link);
        if (!hello.overlay) this.admit(link, hello);
        else if (tracker.adopt) tracker.adopt(link, hello);
        else throw new TwoStepError('it floods its records, and this PE has `tracker: bgp`');
      },
    });
    strangers.add(link);
    link.attach(connection);
  }

  met({ locator }: Pe): void {
    for (const [link, batch] of this.waiting) {
      const caller = this.callers.get(link);
      if (caller?.hello.locator === locator) link.guard(() => this.deliver(link, caller, batch));
    }
  }

  parted({ locator, epoch }: Pe): void {
    for (const [link, { hello }] of this.callers) {
      if (hello.locator === locator && hello.epoch === epoch) link.fail('its PE has gone');
    }
  }

  private admit(link: Link, hello: Hello): void {
    const { callers, waiting } = this;
    const caller: Caller = { hello, served: false };
    if (!this.makeRoom()) {
      link.close();
      return;
    }
    callers.set(link, caller);
    link.expectWithin(ABANDONED_MS);
    link.events = {
      closed: () => {
        callers.delete(link);
        waiting.delete(link);
      },
      frame: ({ batch }) => {
        if (!batch) return;
        if (waiting.has(link) || link.congested) throw new TwoStepError('it does not wait for acknowledgements');
        link.expectWithin(ABANDONED_MS);
        callers.delete(link);
        callers.set(link, caller);
        this.deliver(link, caller, batch);
      },
    };
  }

  /** Only a caller that has had a batch taken gives way, so each connection makes progress. */
  private makeRoom(): boolean {
    const { callers } = this;
    const { maxConnections } = this.owner.config;
    for (const [link, { served }] of callers) {
      if (callers.size < maxConnections) break;
      if (served) link.fail('there are too many connections');
    }
    return callers.size < maxConnections;
  }

  private deliver(link: Link, caller: Caller, batch: Batch): void {
    const { locator, epoch } = caller.hello;
    const peer = this.owner.live.get(locator);
    if (peer?.pe.epoch !== epoch) {
      this.waiting.set(link, batch);
      return;
    }
    this.waiting.delete(link);
    caller.served = true;
    peer.receive(batch, link);
  }
}
