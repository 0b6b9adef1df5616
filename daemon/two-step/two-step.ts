/** Two-Step as a distribution: PEs learn of each other from flooded records, then send mappings straight to each other. */
import { createHash } from 'node:crypto';
import type { RouteTarget } from '../../protocol/vpn-identifiers.js';
import type { Config } from '../config/config.js';
import type { Distribution, DistributionContext, Port } from '../router/distribution.js';
import { Instance } from './instance.js';
import { Links } from './link.js';

export interface TwoStepSummary {
  /** Live PEs, counting this one. */
  readonly pes: number;
  /** Equal on two PEs when they hold the same profiles of the same live PEs. */
  readonly digest: string;
  readonly connections: number;
  /** Those of its own connections that will close when they have been idle. */
  readonly onDemandConnections: number;
  readonly mappingsSent: number;
  readonly batchesSent: number;
  readonly framesSent: number;
  readonly bytesSent: number;
}

export class TwoStep implements Distribution {
  instance: Instance | undefined;
  private readonly links: Links;
  private readonly counters = { mappingsSent: 0, batchesSent: 0 };
  private lastEpoch = 0;

  constructor(private readonly context: DistributionContext) {
    this.links = new Links(context.host);
  }

  get busy(): boolean {
    return this.instance?.busy ?? false;
  }

  get settled(): boolean {
    return this.instance?.settled ?? true;
  }

  summary(): TwoStepSummary {
    const { instance, links } = this;
    const pes = instance ? [instance.self, ...instance.peers] : [];
    const stamps = pes.map(({ locator, epoch, profile }) => `${locator} ${epoch} ${profile.version}`).sort();
    return {
      pes: pes.length,
      digest: createHash('sha256').update(stamps.join()).digest('hex').slice(0, 16),
      connections: links.open.size,
      onDemandConnections: [...(instance?.live.values() ?? [])].filter(({ outbox }) => outbox.connected).length,
      ...this.counters,
      framesSent: links.framesSent,
      bytesSent: links.bytesSent,
    };
  }

  ports({ twoStep }: Config): Port[] {
    const accept: Port['accept'] = (connection) =>
      this.instance ? this.instance.accept(connection) : connection.close();
    return twoStep ? [{ endpoint: twoStep.listen, key: ['two-step', 'listen'], accept }] : [];
  }

  configure({ twoStep }: Config): void {
    if (!twoStep) this.stop();
    else if (this.instance) this.instance.configure(twoStep);
    else {
      this.lastEpoch = Math.max(Math.floor(this.context.host.now()), this.lastEpoch + 1);
      this.instance = new Instance(this.context, this.links, this.counters, twoStep, this.lastEpoch);
    }
  }

  interestsChanged(wider: ReadonlySet<RouteTarget>): void {
    this.instance?.interestsChanged(wider);
  }

  reachabilityChanged(): void {
    this.instance?.reachabilityChanged();
  }

  stop(): void {
    this.instance?.stop();
    this.instance = undefined;
  }
}
