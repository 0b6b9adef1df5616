/**
 * Two-Step as a distribution (Ben Houidi and Meulle, "A new VPN routing approach for large scale networks"). PEs learn
 * of each other from records, then send mappings straight to each other. The protocol is in docs/reference/two-step.md.
 */
import type { RouteTarget } from '../../../protocol/vpn-identifiers.js';
import type { Config } from '../../config/config.js';
import type { TwoStepConfig } from '../../config/two-step-schema.js';
import { Timer } from '../../host/timer.js';
import type { Distribution, DistributionContext, Port } from '../distribution.js';
import { Counters } from './counters.js';
import { Instance, type InstanceOwner } from './instance.js';
import { Links } from './link.js';
import { summarize, type TwoStepSummary } from './summary.js';

export type { TwoStepSummary };

/** Two routers with one locator outdo each other for ever. This keeps them from doing so at full speed. */
const BETWEEN_NEW_EPOCHS_MS = 10_000;

export class TwoStep implements Distribution, InstanceOwner {
  instance: Instance | undefined;
  readonly links: Links;
  readonly counters = new Counters();
  /** The highest that is known to have been used in our name. */
  private lastEpoch = 0;
  private readonly renewal: Timer;
  private renewedMs = Number.NEGATIVE_INFINITY;

  constructor(readonly context: DistributionContext) {
    this.links = new Links(context.host);
    this.renewal = new Timer(context.host, () => this.renew());
  }

  get busy(): boolean {
    return this.renewal.running || (this.instance?.busy ?? false);
  }

  get converged(): boolean {
    return !this.renewal.running && (this.instance?.converged ?? true);
  }

  summary(): TwoStepSummary {
    return summarize(this.instance, this.links, this.counters);
  }

  ports({ twoStep }: Config): Port[] {
    const accept: Port['accept'] = (connection) =>
      this.instance ? this.instance.callers.accept(connection) : connection.close();
    return twoStep ? [{ endpoint: twoStep.listen, key: ['two-step', 'listen'], accept }] : [];
  }

  configure({ twoStep }: Config): void {
    if (twoStep?.tracker !== this.instance?.config.tracker) this.stop();
    if (twoStep && this.instance) this.instance.configure(twoStep);
    else if (twoStep) this.start(twoStep);
  }

  interestsChanged(wider: ReadonlySet<RouteTarget>): void {
    this.instance?.interestsChanged(wider);
  }

  reachabilityChanged(): void {
    this.instance?.reachabilityChanged();
  }

  /** Our clock has gone back across a restart, so our records are taken for old ones. */
  outdone(epoch: number): void {
    this.lastEpoch = Math.max(this.lastEpoch, epoch);
    this.renewal.ensure(Math.max(this.renewedMs + BETWEEN_NEW_EPOCHS_MS - this.context.host.now(), 0));
  }

  stop(): void {
    this.renewal.stop();
    this.instance?.stop();
    this.instance = undefined;
  }

  private start(config: TwoStepConfig): void {
    this.lastEpoch = Math.max(Math.floor(this.context.host.now()), this.lastEpoch + 1);
    this.instance = new Instance(this, config, this.lastEpoch);
  }

  private renew(): void {
    const { host } = this.context;
    const { config, locator, peers: live } = this.instance as Instance;
    const peers = [...live];
    host.log.warn({ locator }, 'a newer Two-Step record has our locator: the clock went back, or two PEs share it');
    this.renewedMs = host.now();
    this.stop();
    this.start(config);
    // They may have been found without a seed, and the new epoch must find them too.
    for (const pe of peers) this.instance?.tracker.parted?.(pe);
  }
}
