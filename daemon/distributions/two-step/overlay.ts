/**
 * The standing links over which records are flooded. The live PEs form a ring by locator, and each connects to its successor
 * and two others farther round, so a PE has six links on average and a record crosses few of them.
 */
import { type Endpoint, formatEndpoint } from '../../../protocol/endpoint.js';
import type { Hello } from '../../../protocol/two-step/frames.js';
import { TwoStepError } from '../../../protocol/two-step/schema.js';
import type { Host } from '../../host/host.js';
import { jittered, retryDelay, Timer } from '../../host/timer.js';
import { FloodLink, type RecordStore } from './flood-link.js';
import { Link } from './link.js';
import { MAX_PES, type Pe, placeOf } from './topology.js';
import type { TrackerOwner } from './tracker.js';

interface Member {
  /** The far end's endpoint. */
  readonly name: string;
  readonly role: 'initiated' | 'search' | 'accepted';
  hello?: Hello;
  flood?: FloodLink;
}

/** Records come in bursts, and each changes the ring. */
const REPLAN_MS = 20;
const LONGEST_RETRY_MS = 5000;
const SEARCH_MS = 5000;
/** A PE that has been gone for this long is no longer looked for. */
const FORGET_MS = 86_400_000;
/** A seed has this many only while the network starts. */
const MAX_LINKS = 1024;

export class Overlay {
  /** It has exchanged records with at least one other PE. */
  joined = false;
  private readonly host: Host;
  private readonly members = new Map<Link, Member>();
  private readonly failures = new Map<string, { count: number; retry: Timer }>();
  /** PEs that were once live, by locator. */
  private readonly missing = new Map<string, { endpoint: Endpoint; sinceMs: number }>();
  private readonly planning: Timer;
  private readonly searching: Timer;

  constructor(
    private readonly owner: TrackerOwner,
    private readonly store: RecordStore,
  ) {
    this.host = owner.context.host;
    this.planning = new Timer(this.host, () => this.plan());
    this.searching = new Timer(this.host, () => this.search());
  }

  get busy(): boolean {
    const opening = ({ flood, name, role }: Member): boolean =>
      !flood?.synced && role !== 'search' && !this.failures.has(name);
    return this.planning.running || [...this.members.values()].some(opening);
  }

  /** `frame` is the encoded record of that PE. */
  flood(locator: string, frame: Buffer, except?: FloodLink): void {
    for (const { flood } of this.members.values()) if (flood !== except) flood?.flood(locator, frame);
  }

  replan(ms = REPLAN_MS): void {
    this.planning.ensure(ms);
  }

  adopt(link: Link, hello: Hello): void {
    if (this.members.size >= MAX_LINKS) throw new TwoStepError(`there are ${MAX_LINKS} overlay links already`);
    this.watch(link, { name: hello.endpoint, role: 'accepted' });
    link.events.greeted?.(hello);
  }

  drop({ locator, epoch, endpoint }: Pe): void {
    for (const [link, { hello }] of this.members)
      if (hello?.locator === locator && hello.epoch === epoch) this.close(link);
    if (this.missing.size < MAX_PES) this.missing.set(locator, { endpoint, sinceMs: this.host.now() });
    this.searching.ensure(jittered(this.host, SEARCH_MS));
  }

  stop(): void {
    this.planning.stop();
    this.searching.stop();
    for (const { retry } of this.failures.values()) retry.stop();
    for (const link of this.members.keys()) this.close(link);
  }

  private close(link: Link): void {
    link.close();
    this.members.get(link)?.flood?.stop();
    this.members.delete(link);
  }

  private connect(endpoint: Endpoint, role: Member['role']): void {
    const link = new Link(this.owner.links, { closed: () => {} });
    this.watch(link, { name: formatEndpoint(endpoint), role });
    link.connect(endpoint, 'overlay');
  }

  private watch(link: Link, member: Member): void {
    this.members.set(link, member);
    link.events = {
      greeted: (hello) => {
        if (!this.owner.context.reachable(hello.locator)) return link.fail('the IGP has no route to it');
        member.hello = hello;
        member.flood = new FloodLink(this.host, link, this.store, () => this.synced(member));
      },
      frame: (frame) => member.flood?.receive(frame),
      drained: () => member.flood?.drain(),
      closed: () => this.lost(link, member),
    };
  }

  private synced({ name }: Member): void {
    this.joined = true;
    this.failures.get(name)?.retry.stop();
    this.failures.delete(name);
    this.replan();
    this.owner.context.progressed();
  }

  private lost(link: Link, { name, role, flood }: Member): void {
    this.close(link);
    if (flood?.synced || role !== 'initiated') {
      this.replan();
      return;
    }
    const failure = this.failures.get(name) ?? { count: 0, retry: new Timer(this.host, () => this.plan()) };
    this.failures.set(name, failure);
    failure.retry.start(retryDelay(this.host, failure.count++, LONGEST_RETRY_MS));
    // The ring goes round a PE that does not answer.
    if (failure.count === 1) this.replan();
  }

  private linksTo(name: string): Member[] {
    return [...this.members.values()].filter((member) => member.name === name);
  }

  /** Connects to one missing PE, so that a partition heals even when no seed is alive. */
  private search(): void {
    const { missing, owner } = this;
    for (const { locator } of owner.peers) missing.delete(locator);
    for (const [locator, { sinceMs }] of missing) if (this.host.now() - sinceMs > FORGET_MS) missing.delete(locator);
    if (missing.size > 0) this.searching.start(jittered(this.host, SEARCH_MS));
    const candidates = [...missing].filter(([locator]) => owner.context.reachable(locator));
    if (candidates.length === 0) return;
    // At random, so that the PEs of one part do not all try the same dead one.
    const [, { endpoint }] = candidates[Math.floor(this.host.random() * candidates.length)];
    if (this.linksTo(formatEndpoint(endpoint)).length === 0) this.connect(endpoint, 'search');
  }

  /** The endpoints to keep links to. A seed is among them until it is known as a live PE. */
  private targets(): Map<string, Endpoint> {
    const { locator, peers, config, links } = this.owner;
    const successor = placeOf(peers, locator);
    const targets = new Map<string, Endpoint>();
    for (const power of [0, 1 / 3, 2 / 3]) {
      for (let step = Math.max(Math.round(peers.length ** power) - 1, 0); step < peers.length; step++) {
        const pe = peers[(successor + step) % peers.length];
        targets.set(pe.profile.endpoint, pe.endpoint);
        if (!this.failures.has(pe.profile.endpoint)) break;
      }
    }
    for (const seed of config.seeds) {
      const name = formatEndpoint(seed);
      if (name !== links.self.endpoint && !peers.some(({ profile }) => profile.endpoint === name))
        targets.set(name, seed);
    }
    return targets;
  }

  private plan(): void {
    const targets = this.targets();
    for (const [name, { retry }] of this.failures) if (!targets.has(name) && !retry.running) this.failures.delete(name);
    for (const [name, endpoint] of targets) {
      if (this.linksTo(name).length === 0 && !this.failures.get(name)?.retry.running)
        this.connect(endpoint, 'initiated');
    }
    const stands = (name: string): boolean => this.linksTo(name).some(({ flood }) => flood?.synced);
    // Old links close only once the new ones stand, so that no record is left without a way.
    if (![...targets.keys()].every((name) => this.failures.has(name) || stands(name))) return;
    for (const [link, { name, role, flood, hello }] of this.members) {
      if (role === 'accepted' || !hello || !flood?.synced) continue;
      const theirs = this.linksTo(name).some((other) => other.role === 'accepted' && other.flood?.synced);
      if (!targets.has(name) || (theirs && hello.locator < this.owner.locator)) this.close(link);
    }
  }
}
