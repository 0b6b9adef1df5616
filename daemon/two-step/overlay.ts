/**
 * The standing links over which records are flooded. The live PEs form a ring by locator, and each dials its successor
 * and two others farther round, so a PE has six links on average and a record crosses few of them.
 */
import { type Endpoint, formatEndpoint } from '../../protocol/endpoint.js';
import { encodeFrame, type Frame, type PeRecord } from '../../protocol/two-step/frames.js';
import type { Host } from '../host.js';
import { retryDelay, Timer } from '../timer.js';
import { Link, type Links } from './link.js';
import { isNewer, type Pe, type Topology } from './topology.js';

export interface OverlayOwner {
  readonly host: Host;
  readonly links: Links;
  readonly topology: Topology;
  readonly self: Pe;
  /** The other PEs that are alive and within reach. */
  readonly peers: readonly Pe[];
  readonly seeds: readonly Endpoint[];
  readonly lifetimeMs: number;
  hello(overlay: boolean): Frame;
  /** Takes a record from a link. */
  learn(record: PeRecord, from?: Link): void;
  /** Checks a Hello and takes its record. Returns who sent it. */
  greeted(frame: Frame): Pe;
  progressed(): void;
}

interface Member {
  /** The far end's endpoint. */
  name: string;
  readonly dialled: boolean;
  locator?: string;
  synced: boolean;
}

/** Records come in bursts, and each changes the ring. */
const REPLAN_MS = 20;
const HELLO_WAIT_MS = 10_000;
const LONGEST_RETRY_MS = 5000;

export class Overlay {
  /** It has exchanged records with at least one other PE. */
  joined = false;
  private readonly members = new Map<Link, Member>();
  private readonly failures = new Map<string, { count: number; retry: Timer }>();
  private readonly planning: Timer;

  constructor(private readonly owner: OverlayOwner) {
    this.planning = new Timer(owner.host, () => this.plan());
  }

  get busy(): boolean {
    const opening = [...this.members.values()].some(({ synced, name }) => !synced && !this.failures.has(name));
    return this.planning.running || opening;
  }

  replan(ms = REPLAN_MS): void {
    this.planning.ensure(ms);
  }

  /** Takes over a link that another PE has dialled. */
  adopt(link: Link, pe: Pe): void {
    this.watch(link, { name: pe.profile.endpoint, dialled: false, synced: false });
    link.send(this.owner.hello(true));
    this.greet(link, pe);
  }

  flood(record: PeRecord, except?: Link): void {
    const bytes = encodeFrame({ record });
    for (const [link, { locator }] of this.members) if (link !== except && locator !== undefined) link.send(bytes);
  }

  /** Closes the links to a PE that is gone, or has restarted. */
  drop(locator: string): void {
    for (const [link, member] of this.members) if (member.locator === locator) this.close(link);
  }

  stop(): void {
    this.planning.stop();
    for (const { retry } of this.failures.values()) retry.stop();
    for (const link of this.members.keys()) this.close(link);
  }

  private close(link: Link): void {
    link.close();
    this.members.delete(link);
  }

  private watch(link: Link, member: Member): void {
    this.members.set(link, member);
    link.expectWithin(HELLO_WAIT_MS);
    link.events = { frame: (frame) => this.receive(link, member, frame), closed: () => this.lost(link, member) };
  }

  private greet(link: Link, pe: Pe): void {
    const member = this.members.get(link) as Member;
    member.locator = pe.locator;
    const { topology } = this.owner;
    const records = topology.locators.map((locator) => {
      const { epoch, sequence } = topology.record(locator);
      return { locator, epoch, sequence };
    });
    link.send({ summary: { records } });
  }

  private receive(link: Link, member: Member, frame: Frame): void {
    const { owner } = this;
    if (member.locator === undefined) this.greet(link, owner.greeted(frame));
    else if (frame.record) owner.learn(frame.record, link);
    else if (frame.summary) {
      const theirs = new Map(frame.summary.records.map((stamp) => [stamp.locator, stamp]));
      for (const record of owner.topology.locators.map((locator) => owner.topology.record(locator))) {
        if (isNewer(record, theirs.get(record.locator))) link.send({ record });
      }
      link.send({ ack: { sequence: 0 } });
    } else if (frame.ack) {
      member.synced = true;
      this.joined = true;
      this.failures.get(member.name)?.retry.stop();
      this.failures.delete(member.name);
      link.expectWithin();
      this.replan();
      owner.progressed();
    }
  }

  private lost(link: Link, member: Member): void {
    const { host } = this.owner;
    this.members.delete(link);
    if (member.synced || !member.dialled) {
      this.replan();
      return;
    }
    const failure = this.failures.get(member.name) ?? { count: 0, retry: new Timer(host, () => this.plan()) };
    this.failures.set(member.name, failure);
    failure.retry.start(retryDelay(host, failure.count++, LONGEST_RETRY_MS));
    // The ring goes round a PE that does not answer.
    if (failure.count === 1) this.replan();
  }

  /** The endpoints to keep links to. A seed is among them until it is known as a live PE, which also heals a partition. */
  private targets(): Map<string, Endpoint> {
    const { self, peers, seeds } = this.owner;
    const sorted = [...peers].sort((a, b) => (a.locator < b.locator ? -1 : 1));
    const ring = [
      ...sorted.filter((pe) => pe.locator > self.locator),
      ...sorted.filter((pe) => pe.locator < self.locator),
    ];
    const targets = new Map<string, Endpoint>();
    for (const power of [0, 1 / 3, 2 / 3]) {
      for (const pe of ring.slice(Math.round(ring.length ** power) - 1)) {
        targets.set(pe.profile.endpoint, pe.endpoint);
        if (!this.failures.has(pe.profile.endpoint)) break;
      }
    }
    const known = new Set([self, ...peers].map((pe) => pe.profile.endpoint));
    for (const seed of seeds) if (!known.has(formatEndpoint(seed))) targets.set(formatEndpoint(seed), seed);
    return targets;
  }

  private plan(): void {
    const { owner } = this;
    const targets = this.targets();
    const linksTo = (name: string): Member[] => [...this.members.values()].filter((member) => member.name === name);
    for (const [name, { retry }] of this.failures) if (!targets.has(name) && !retry.running) this.failures.delete(name);
    for (const [name, endpoint] of targets) {
      if (linksTo(name).length > 0 || this.failures.get(name)?.retry.running) continue;
      const link = new Link(owner.links, { frame: () => {}, closed: () => {} }).dial(endpoint);
      this.watch(link, { name, dialled: true, synced: false });
      link.send(owner.hello(true));
    }
    // Old links close only once the new ones stand, so that no record is left without a way.
    if ([...targets.keys()].some((name) => !this.failures.has(name) && !linksTo(name).some(({ synced }) => synced)))
      return;
    for (const [link, { name, dialled, synced, locator = '' }] of this.members) {
      const doubled = locator < owner.self.locator && linksTo(name).some((other) => !other.dialled && other.synced);
      if (dialled && synced && (doubled || !targets.has(name))) this.close(link);
    }
  }
}
